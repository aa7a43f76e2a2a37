#include "raster/cuda/schedule.hpp"

#include <algorithm>
#include <cstring>
#include <utility>

namespace rastrum::cuda {
namespace {

/// The draws that have trees. Triangles come first, by face and then from near to far, so that early rounds
/// hide later ones.
auto order_draws(const DrawList& list, const SceneOnDevice& scene) {
  std::vector<std::tuple<bool, std::int32_t, float, std::uint32_t>> order;
  for (std::uint32_t d = 0; d < list.draws.size(); ++d) {
    const Draw& draw = list.draws[d];
    if (draw.points && (!draw.makes_point_fragments() || !scene.arrays.positions(draw.mesh).empty()))
      continue;
    const rules::Aabb aabb = scene.host.extent(draw.mesh).aabb();
    const float depth =
        rules::apply_row(draw.transform.depth, aabb.center[0], aabb.center[1], aabb.center[2]);
    order.emplace_back(draw.points, draw.cube_face, rules::clamp(depth, -rules::max_depth, rules::max_depth),
                       d);
  }
  std::ranges::sort(order);
  return order;
}

/// Appends each round's roots to `roots`.
std::vector<Round> plan_rounds(const DrawList& list, const SceneOnDevice& scene, std::uint64_t most_nodes,
                               std::vector<Item>& roots) {
  const auto nodes_in = [](const TreeSize& size) { return size.inner_nodes + size.leaves; };
  std::vector<Round> rounds;
  for (const auto& [points, cube_face, depth, d] : order_draws(list, scene)) {
    const Draw& draw = list.draws[d];
    for (const Root& root :
         scene.meshlets.roots(points ? scene.meshlets.first_cloud() + draw.mesh : draw.submesh)) {
      if (rounds.empty() || rounds.back().points != points || rounds.back().cube_face != cube_face ||
          nodes_in(rounds.back().size) + nodes_in(root.size) > most_nodes)
        rounds.push_back({points, cube_face});
      Round& round = rounds.back();
      roots.push_back({d, root.node});
      ++round.root_count;
      round.size.add(root.size);
      round.triangle_count += points ? 0 : draw.element_count;
      round.has_paged_meshlets |= root.is_paged;
      round.has_paged_masks |= draw.masked && scene.arrays.is_paged();
    }
  }
  return rounds;
}

}  // namespace

Schedule ScheduleUpload::send(const DrawList& list, const SceneOnDevice& scene, const CudaTuning& tuning) {
  std::vector<Item> roots;
  std::vector<Round> rounds = plan_rounds(list, scene, tuning.node_queue, roots);
  const std::size_t bytes = padded(std::span(list.views).size_bytes()) +
                            padded(std::span(list.draws).size_bytes()) +
                            padded(std::span(roots).size_bytes());
  auto* pinned = pinned_.reserve(bytes);
  auto* device = copy_.reserve(bytes);
  std::size_t used = 0;
  const auto put = [&]<class T>(const std::vector<T>& values) {
    const std::size_t at = used;
    if (!values.empty()) std::memcpy(pinned + at, values.data(), values.size() * sizeof(T));
    used += padded(values.size() * sizeof(T));
    return reinterpret_cast<T*>(device + at);
  };
  Item* next_root = put(roots);
  for (Round& round : rounds) round.roots = std::exchange(next_root, next_root + round.root_count);
  Schedule schedule{put(list.views), put(list.draws), std::move(rounds)};
  assert(used == bytes);
  device_.upload(device, pinned, bytes);
  return schedule;
}

}  // namespace rastrum::cuda
