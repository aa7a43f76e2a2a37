#include "cuda/schedule.hpp"

#include <algorithm>
#include <cstring>

namespace rastrum::cuda {
namespace {

/// The draws of triangles from near to far, so that early rounds hide later ones.
std::vector<std::pair<float, std::uint32_t>> order_draws(const Pass& pass, const SceneData& scene) {
  std::vector<std::pair<float, std::uint32_t>> order;
  for (std::uint32_t d = 0; d < pass.draws.size(); ++d) {
    const Draw& draw = pass.draws[d];
    if (draw.points) continue;
    const rules::Aabb aabb = scene.extent(draw.mesh).aabb();
    const float depth =
        rules::apply_row(draw.transform.depth, aabb.center[0], aabb.center[1], aabb.center[2]);
    order.emplace_back(rules::clamp(depth, -rules::max_depth, rules::max_depth), d);
  }
  std::ranges::sort(order);
  return order;
}

/// Appends each piece's parts to `parts`.
std::vector<Assignment> assign(const Pass& pass, const SceneData& scene, const GeometryStore& store,
                               std::vector<Part>& parts) {
  const auto order = order_draws(pass, scene);
  const auto& starts = store.meshlets().mesh_starts;
  std::vector<Assignment> assignments;
  for (const Piece piece : store.pieces()) {
    Assignment assignment{piece, nullptr, 0, 0, 0};
    for (const auto& [depth, d] : order) {
      const std::uint32_t mesh = pass.draws[d].mesh;
      const std::uint32_t first = std::max(starts[mesh], piece.first),
                          end = std::min(starts[mesh + 1], piece.end);
      if (first >= end) continue;
      parts.push_back({assignment.item_count, {d, first - piece.first}});
      ++assignment.part_count;
      assignment.item_count += end - first;
      assignment.triangle_count += scene.meshes()[mesh].triangles.size;
    }
    if (assignment.part_count != 0) assignments.push_back(assignment);
  }
  return assignments;
}

}  // namespace

std::vector<Schedule> ScheduleUpload::send(std::span<const Pass> passes, const SceneData& scene,
                                           const GeometryStore& store, cudaStream_t stream) {
  std::vector<Schedule> schedules;
  std::vector<Part> parts;
  std::size_t bytes = 0;
  for (const Pass& pass : passes) {
    schedules.push_back({nullptr, nullptr, assign(pass, scene, store, parts)});
    bytes += padded(std::span(pass.views).size_bytes()) + padded(std::span(pass.draws).size_bytes());
  }
  bytes += padded(std::span(parts).size_bytes());
  auto* pinned = pinned_.reserve<std::byte>(bytes);
  auto* device = device_.reserve<std::byte>(bytes);
  std::size_t used = 0;
  const auto put = [&]<class T>(const std::vector<T>& values) {
    const std::size_t at = used;
    if (!values.empty()) std::memcpy(pinned + at, values.data(), values.size() * sizeof(T));
    used += padded(values.size() * sizeof(T));
    return reinterpret_cast<const T*>(device + at);
  };
  const Part* next_part = put(parts);
  for (std::size_t p = 0; p < passes.size(); ++p) {
    schedules[p].views = put(passes[p].views);
    schedules[p].draws = put(passes[p].draws);
    for (Assignment& assignment : schedules[p].assignments) {
      assignment.parts = next_part;
      next_part += assignment.part_count;
    }
  }
  upload(device, pinned, bytes, stream);
  return schedules;
}

}  // namespace rastrum::cuda
