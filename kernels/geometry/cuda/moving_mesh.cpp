#include "geometry/cuda/moving_mesh.hpp"

#include <utility>

#include "device/cuda/timeline.hpp"

namespace rastrum::cuda {
namespace {

/// Of all NormalArrays.
std::size_t normal_bytes(const rules::MeshArrays& mesh) {
  return mesh.triangles.empty()
             ? 0
             : sizeof(uint32_t) * (5 * mesh.positions.size + 6 * mesh.triangles.size) + sizeof(NormalCounts);
}

}  // namespace

MovingMesh::MovingMesh(const Launcher& on, const rules::MeshArrays& host)
    : on_(on),
      positions_(allocate_device(host.positions.size * sizeof(rules::Vec3), on.stream)),
      triangles_(allocate_device(host.triangles.size * sizeof(rules::Corners), on.stream)),
      arrays_{{{static_cast<const rules::Vec3*>(positions_.get()), host.positions.size},
               {static_cast<const rules::Corners*>(triangles_.get()), host.triangles.size}}} {
  upload(positions_.get(), host.positions.data, host.positions.size * sizeof(rules::Vec3), on.stream);
  upload(triangles_.get(), host.triangles.data, host.triangles.size * sizeof(rules::Corners), on.stream);
}

std::size_t MovingMesh::bytes_for(const rules::MeshArrays& mesh, bool with_normals) {
  return mesh.positions.size * sizeof(rules::Vec3) + mesh.triangles.size * sizeof(rules::Corners) +
         (with_normals ? normal_bytes(mesh) : 0);
}

void MovingMesh::take(const NewPositions& positions, MoveReport* report) {
  has_normals_ = false;
  rules::Array<rules::Vec3> from = arrays_.positions;
  if (positions.memory == Memory::device) {
    from.data = reinterpret_cast<const rules::Vec3*>(positions.values.data());
  } else {
    upload(positions_.get(), positions.values.data(), positions.values.size_bytes(), on_.stream);
  }
  take_positions(on_, from, {positions.origin.x, positions.origin.y, positions.origin.z},
                 static_cast<rules::Vec3*>(positions_.get()), report);
}

bool MovingMesh::require_normals() {
  if (has_normals_ || arrays_.triangles.empty()) return true;
  const Range range("normals");
  if (!normal_memory_) {
    normal_memory_ = allocate_device(normal_bytes(arrays_), on_.stream);
    auto* counts = static_cast<NormalCounts*>(normal_memory_.get());
    auto* next = reinterpret_cast<uint32_t*>(counts + 1);
    const auto words = [&](std::size_t count) { return std::exchange(next, next + count); };
    const std::size_t vertices = arrays_.positions.size, corners = 3 * arrays_.triangles.size;
    normals_ = {counts,         words(2 * vertices), words(vertices), words(vertices),
                words(corners), words(vertices),     words(corners)};
    arrays_.smooth_normals = {normals_.words, vertices};
    arrays_.crease_normals = {normals_.creases, corners};
  }
  work_out_normals(on_, arrays_, normals_);
  NormalCounts counts{};
  // A triangle that has an area has at most one corner in any fan, so a smaller mesh needs no wait.
  if (arrays_.triangles.size > most_warp_corners) {
    download(&counts, normals_.counts, sizeof counts, on_.stream);
    check(cudaStreamSynchronize(on_.stream), "working out normals");
  }
  return has_normals_ = counts.has_huge_fan == 0;
}

std::vector<glm::vec3> MovingMesh::download_positions() const {
  std::vector<glm::vec3> positions(arrays_.positions.size);
  download(positions.data(), positions_.get(), std::span(positions).size_bytes(), on_.stream);
  check(cudaStreamSynchronize(on_.stream), "copying from the device");
  return positions;
}

}  // namespace rastrum::cuda
