#include "prepare/part_packer.hpp"

#include "geometry/prepared_geometry.hpp"
#include "geometry/weld.hpp"

namespace rastrum::preparing {
namespace {

/// The part's triangles over the first vertex at each position. weld_vertices() leaves the choice to chance,
/// and takes -0 for 0, which a file that is lossless and always the same cannot.
std::vector<rules::Corners> welded_triangles(const Part& part) {
  const Buffer<std::uint32_t> welded = weld_vertices(part.arrays().positions);
  if (welded.size() == 0) return part.triangles;
  std::vector<std::uint32_t> firsts(welded.size(), UINT32_MAX);
  for (std::uint32_t v = 0; v < welded.size(); ++v) firsts[welded[v]] = std::min(firsts[welded[v]], v);
  const auto merged = [&](std::uint32_t v) {
    using Bits = std::array<std::uint32_t, 3>;
    const std::uint32_t first = firsts[welded[v]];
    return std::bit_cast<Bits>(part.positions[first]) == std::bit_cast<Bits>(part.positions[v]) ? first : v;
  };
  std::vector<rules::Corners> triangles = part.triangles;
  for (rules::Corners& c : triangles) c = {merged(c.x), merged(c.y), merged(c.z)};
  return triangles;
}

class PartPacker {
 public:
  PartPacker(const Part& part, std::vector<std::uint32_t> smooth_words, Meshlets meshlets)
      : part_(part), smooth_words_(std::move(smooth_words)), geometry_(std::move(meshlets)) {
    sort_triangles();
  }

  void add_submesh(std::size_t submesh, RasterState state) {
    const Bvh bvh = geometry_.bvh(submesh);
    packed_.roots.emplace_back(state,
                               copy_subtree(bvh, 0, static_cast<std::uint32_t>(packed_.meshlets.size())));
    for (const Meshlet& meshlet : bvh.meshlets) add_meshlet(meshlet);
  }

  PackedPart take() { return std::move(packed_); }

 private:
  /// Stores the nodes below one, each after its children. In memory, their order depends on the threads.
  Subtree copy_subtree(const Bvh& bvh, std::uint32_t index, std::uint32_t first_meshlet) {
    Subtree copy{bvh.nodes[index], {}};
    copy.node.child_count = 0;
    std::ranges::fill(copy.node.unused, 0);
    if (copy.node.is_leaf()) {
      if (!bvh.slabs.empty()) copy.slabs = bvh.slabs[index];
      copy.node.first_child += first_meshlet;
      return copy;
    }
    // The children after the last one that holds anything finite are never visited.
    std::vector<Subtree> children(BvhNode::width);
    while (!children.empty() && copy.node.radius[0][children.size() - 1] < 0) children.pop_back();
    for (std::uint32_t i = 0; i < children.size(); ++i)
      children[i] = copy_subtree(bvh, copy.node.first_child + i, first_meshlet);
    copy.node.first_child = static_cast<std::uint32_t>(packed_.nodes.size());
    copy.node.leaf = children.empty() ? 1 : 0;
    packed_.nodes.insert(packed_.nodes.end(), children.begin(), children.end());
    return copy;
  }

  /// Finds the order of each meshlet's triangles by their ids, with one counting sort for all.
  void sort_triangles() {
    const Meshlets& all = geometry_.meshlets();
    struct Owner {
      std::uint32_t meshlet, triangle;
    };
    std::vector<Owner> owners(part_.ids.size());
    std::vector<std::uint32_t> cursors(all.meshlets.size());
    for (std::uint32_t m = 0; m < cursors.size(); ++m) {
      cursors[m] = all.meshlets[m].first_triangle;
      for (std::uint32_t t = 0; t < all.meshlets[m].triangle_count; ++t)
        owners[all.ids[cursors[m] + t]] = {m, t};
    }
    order_.resize(owners.size());
    for (const Owner owner : owners)
      order_[cursors[owner.meshlet]++] = static_cast<std::uint8_t>(owner.triangle);
    packed_.places = {owners.size(), nullptr};
  }

  void add_meshlet(const Meshlet& meshlet) {
    const MeshletData data = geometry_.meshlets().data_of(meshlet);
    const auto first_place = static_cast<std::uint32_t>(packed_.meshlets.size() * packed::places_a_meshlet);
    std::array<std::uint32_t, packed::most_points> vertices;  // in the part
    if (data.triangle_count == 0) std::copy_n(data.ids, data.vertex_count, vertices.begin());
    plain_.triangles.resize(data.triangle_count);
    packed::PlainMeshlet::Triangle* triangles = plain_.triangles.data();
    Scatter::Entry* places = packed_.places.data();
    for (std::uint32_t rank = 0; rank < data.triangle_count; ++rank) {
      const std::uint32_t t = order_[meshlet.first_triangle + rank], index = data.ids[t],
                          id = part_.ids[index];
      const rules::Corners own = part_.triangles[index],
                           corners{data.corner(t, 0), data.corner(t, 1), data.corner(t, 2)};
      vertices[corners.x] = own.x;
      vertices[corners.y] = own.y;
      vertices[corners.z] = own.z;
      triangles[rank] = {id,
                         {part_.numbers[own.x], part_.numbers[own.y], part_.numbers[own.z]},
                         {corners.x, corners.y, corners.z}};
      places[index] = {id, first_place + rank};
    }
    plain_.vertices.resize(data.vertex_count);
    for (std::uint32_t v = 0; v < data.vertex_count; ++v)
      plain_.vertices[v] = {data.vertex(v), part_.numbers[vertices[v]],
                            smooth_words_.empty() ? 0 : smooth_words_[vertices[v]]};
    const std::size_t offset = packed_.bytes.size();
    pack_meshlet(plain_, packed_.bytes);
    packed_.meshlets.push_back({offset, packed_.bytes.size() - offset});
  }

  const Part& part_;
  std::vector<std::uint32_t> smooth_words_;
  PreparedGeometry geometry_;
  std::vector<std::uint8_t> order_;  ///< for each meshlet, its triangles in the order of their ids
  packed::PlainMeshlet plain_;
  PackedPart packed_;
};

}  // namespace

PackedPart pack_triangles(const Part& part, const PackingContext& context) {
  if (part.ids.empty()) return {};
  const auto own = [](rules::Array<std::uint32_t> all, std::span<const std::uint32_t> indices) {
    return all.empty() ? std::vector<std::uint32_t>() : pick_values(all, indices);
  };
  const std::vector<Submesh> submeshes =
      find_submeshes(context.states, view_as<std::uint32_t>(own(context.face_materials, part.ids)), 0);
  const std::vector<rules::Corners> welded =
      context.is_soup ? welded_triangles(part) : std::vector<rules::Corners>();
  rules::MeshArrays mesh = part.arrays();
  if (context.is_soup) mesh.triangles = view_as<rules::Corners>(welded);
  PartPacker packer(part, own(context.smooth_words, part.numbers),
                    build_meshlets({&mesh, 1}, submeshes, packed::meshlet_shape, Tuning().chunk_triangles,
                                   Soups::as_they_are));
  for (std::size_t s = 0; s < submeshes.size(); ++s) packer.add_submesh(s, submeshes[s].state);
  return packer.take();
}

PackedPart pack_points(const Part& part) {
  PartPacker packer(
      part, {}, build_point_meshlets(part.arrays().positions, packed::most_points, Tuning().chunk_triangles));
  packer.add_submesh(0, {});
  return packer.take();
}

}  // namespace rastrum::preparing
