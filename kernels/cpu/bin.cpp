#include "cpu/bin.hpp"

#include "runtime/parallel.hpp"

namespace rastrum::cpu {
namespace {

using rules::Box;

Candidate instance_candidate(const SceneData& scene, const rules::Grid& grid, const Pass& pass,
                             std::uint32_t index, bool culling) {
  const rules::Draw& draw = pass.draws[index];
  Candidate candidate{0, index, 0, false, false, {}};
  if (draw.points) return candidate;
  candidate.cells = {0, 0, grid.columns, grid.rows};
  if (!culling) return candidate;
  const rules::ScreenBounds bounds = screen_bounds_of(draw.transform, scene.extent(draw.mesh).aabb(), grid);
  candidate.depth_bits = rules::conservative_depth(draw.transform, bounds.depth);
  candidate.cells = bounds.visible ? cells_of(grid, bounds.extent, grid.has_lens()) : Box{};
  return candidate;
}

}  // namespace

Bins bin_instances(const SceneData& scene, const rules::Grid& grid, const Pass& pass, const Tuning& tuning) {
  const int side = tuning.cpu.tile;
  const std::size_t across = divide_up(grid.columns, side), down = divide_up(grid.rows, side);
  Bins bins;
  bins.lists.resize(pass.views.size() * across * down);
  std::size_t busy = 0;
  for (std::uint32_t d = 0; d < pass.draws.size(); ++d) {
    const Candidate candidate = instance_candidate(scene, grid, pass, d, tuning.culling);
    const Box& cells = candidate.cells;
    if (!has_cells(cells)) continue;
    for (int y = cells.y0 / side; y * side < cells.y1; ++y) {
      for (int x = cells.x0 / side; x * side < cells.x1; ++x) {
        auto& list = bins.lists[(pass.draws[d].view * down + y) * across + x];
        busy += list.empty() ? 1 : 0;
        list.push_back(candidate);
      }
    }
  }

  int fine = side;
  const std::size_t wanted =
      worker_count() == 1 ? 0 : static_cast<std::size_t>(worker_count()) * tuning.cpu.tiles_per_thread;
  for (; busy < wanted && fine / 2 >= tuning.cpu.smallest_tile; busy *= 4) fine /= 2;
  for (std::size_t i = 0; i < bins.lists.size(); ++i) {
    const auto view = static_cast<std::uint32_t>(i / (across * down));
    const int left = static_cast<int>(i % across) * side, top = static_cast<int>(i / across % down) * side;
    const Box whole = intersection(Box{left, top, left + side, top + side}, {0, 0, grid.columns, grid.rows});
    const int step = bins.lists[i].empty() ? side : fine;
    for (int y = whole.y0; y < whole.y1; y += step) {
      for (int x = whole.x0; x < whole.x1; x += step) {
        bins.tiles.push_back({view, intersection(whole, {x, y, x + step, y + step}), bins.lists[i]});
      }
    }
  }
  return bins;
}

}  // namespace rastrum::cpu
