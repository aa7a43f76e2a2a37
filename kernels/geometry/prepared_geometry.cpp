#include "geometry/prepared_geometry.hpp"

#include "device/parallel.hpp"

namespace rastrum {

PreparedGeometry::PreparedGeometry(std::span<const rules::MeshArrays> meshes,
                                   std::span<const Submesh> submeshes, const Tuning& tuning)
    : PreparedGeometry(build_meshlets(meshes, submeshes, tuning.meshlet, tuning.chunk_triangles)) {}

PreparedGeometry::PreparedGeometry(rules::Array<rules::Vec3> points, const Tuning& tuning)
    : PreparedGeometry(build_point_meshlets(points, point_meshlet, tuning.chunk_triangles)) {}

PreparedGeometry::PreparedGeometry(Meshlets meshlets) : meshlets_(std::move(meshlets)) {
  const std::vector<std::uint32_t>& starts = meshlets_.submesh_starts;
  assert(std::ranges::is_sorted(starts) && starts.back() == meshlets_.meshlets.size());
  for (std::size_t s = 0; s + 1 < starts.size(); ++s)
    node_starts_.push_back(node_starts_.back() +
                           static_cast<std::uint32_t>(count_bvh_nodes(starts[s + 1] - starts[s])));
  nodes_ = Buffer<BvhNode>(node_starts_.back());
  if (meshlets_.corners.size() != 0) slabs_ = Buffer<Slabs>(nodes_.size());
  leaves_ = Buffer<Meshlet>(starts.back());
  parallel_for(starts.size() - 1, [&](std::size_t submesh) { build_hierarchy(submesh); });
}

void PreparedGeometry::build_hierarchy(std::size_t submesh) const {
  build_bvh(meshlets_, meshlets_.submesh_starts[submesh], bvh(submesh));
}

bool PreparedGeometry::refit(std::size_t submesh, const rules::MeshArrays& mesh) {
  if (!refit_meshlets(meshlets_, submesh, mesh)) return false;
  build_hierarchy(submesh);
  return true;
}

void PreparedGeometry::refit(rules::Array<rules::Vec3> points) {
  refit_point_meshlets(meshlets_, points);
  build_hierarchy(0);
}

}  // namespace rastrum
