#include "shade/cpu/groups.hpp"

#include "device/parallel.hpp"
#include "raster/groups.hpp"
#include "shade/cpu/resolve.hpp"

namespace rastrum::cpu {

/// A key means something only within its group, so each row is resolved in runs of pixels that show one
/// group.
void resolve_groups(const SceneData& scene, const DrawList& list, const RasterPass& pass,
                    const rules::Targets& targets, const rules::Key* keys) {
  assert(list.has_groups && !list.draws.empty());
  const std::map<std::uint32_t, DrawList> lists = split_into_groups(list);
  std::map<rules::Key, rules::Uniforms> uniforms_of;
  for (const auto& [group, own] : lists) uniforms_of.emplace(group, host_uniforms(scene, own, pass));
  const rules::Grid& grid = list.grid();
  parallel_runs(
      std::size_t{list.view_count()} * grid.height, grain::rows, [&](std::size_t begin, std::size_t end) {
        const Buffer<rules::Key> shown(grid.width);
        for (std::size_t line = begin; line < end; ++line) {
          const auto view = static_cast<std::uint32_t>(line / grid.height);
          const auto row = static_cast<int>(line % grid.height);
          const rules::Key *own = keys + pixel_index(grid, view, 0, 0), *groups = own + list.pixel_count();
          const std::size_t first = pixel_index(grid, 0, 0, row);
          for (int left = 0, right = 0; left < grid.width; left = right) {
            // A pixel that shows nothing joins any run.
            const auto is_empty = [&](int column) { return own[first + column] == rules::empty_key; };
            while (right < grid.width && is_empty(right)) ++right;
            const rules::Key group = right < grid.width ? groups[first + right] : lists.begin()->first;
            while (right < grid.width && (is_empty(right) || groups[first + right] == group)) ++right;
            const rules::Uniforms& uniforms = uniforms_of.at(group);
            for (int column = left; column < right; ++column)
              shown[column] = shown_key(uniforms, uniforms.views[view], own, column, row, groups);
            resolve_pixels(uniforms, targets,
                           {view, {left, row, right, row + 1}, &shown[left], shown.size()});
          }
        }
      });
}

}  // namespace rastrum::cpu
