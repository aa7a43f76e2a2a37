#include "raster/cuda/schedule.hpp"

#include <algorithm>
#include <cstring>
#include <utility>

namespace rastrum::cuda {
namespace {

/// The draws of triangles, by face and then from near to far, so that early rounds hide later ones.
auto order_draws(const DrawList& list, const SceneData& scene) {
  std::vector<std::tuple<std::int32_t, float, std::uint32_t>> order;
  for (std::uint32_t d = 0; d < list.draws.size(); ++d) {
    const Draw& draw = list.draws[d];
    if (draw.points) continue;
    const rules::Aabb aabb = scene.extent(draw.mesh).aabb();
    const float depth =
        rules::apply_row(draw.transform.depth, aabb.center[0], aabb.center[1], aabb.center[2]);
    order.emplace_back(draw.cube_face, rules::clamp(depth, -rules::max_depth, rules::max_depth), d);
  }
  std::ranges::sort(order);
  return order;
}

/// Appends each piece's parts to `parts`.
std::vector<Assignment> assign(const DrawList& list, const SceneData& scene, const MeshletStore& store,
                               std::vector<Part>& parts) {
  const auto order = order_draws(list, scene);
  const auto& starts = store.meshlets().submesh_starts;
  std::vector<Assignment> assignments;
  for (const Piece piece : store.pieces()) {
    for (const auto& [cube_face, depth, d] : order) {
      const Draw& draw = list.draws[d];
      const std::uint32_t first = std::max(starts[draw.submesh], piece.first),
                          end = std::min(starts[draw.submesh + 1], piece.end);
      if (first >= end) continue;
      if (assignments.empty() || assignments.back().piece.first != piece.first ||
          assignments.back().cube_face != cube_face)
        assignments.push_back({piece, cube_face, nullptr, 0, 0, 0});
      Assignment& assignment = assignments.back();
      parts.push_back({assignment.item_count, {d, first - piece.first}});
      ++assignment.part_count;
      assignment.item_count += end - first;
      assignment.triangle_count += scene.meshes()[draw.mesh].triangles.size;
    }
  }
  return assignments;
}

}  // namespace

Schedule ScheduleUpload::send(const DrawList& list, const SceneData& scene, const MeshletStore& store) {
  std::vector<Part> parts;
  std::vector<Assignment> assignments = assign(list, scene, store, parts);
  const std::size_t bytes = padded(std::span(list.views).size_bytes()) +
                            padded(std::span(list.draws).size_bytes()) +
                            padded(std::span(parts).size_bytes());
  auto* pinned = pinned_.reserve(bytes);
  auto* device = copy_.reserve(bytes);
  std::size_t used = 0;
  const auto put = [&]<class T>(const std::vector<T>& values) {
    const std::size_t at = used;
    if (!values.empty()) std::memcpy(pinned + at, values.data(), values.size() * sizeof(T));
    used += padded(values.size() * sizeof(T));
    return reinterpret_cast<const T*>(device + at);
  };
  const Part* next_part = put(parts);
  for (Assignment& assignment : assignments)
    assignment.parts = std::exchange(next_part, next_part + assignment.part_count);
  Schedule schedule{put(list.views), put(list.draws), std::move(assignments)};
  assert(used == bytes);
  device_.upload(device, pinned, bytes);
  return schedule;
}

}  // namespace rastrum::cuda
