#include "geometry/submeshes.hpp"

#include <algorithm>
#include <map>

namespace rastrum {

/// Exporters mark many materials as blended or masked whose alpha is 1 all over.
std::vector<RasterState> states_of(const MeshView& mesh) {
  if (mesh.arrays.triangles.empty()) return {};
  std::map<const rules::Rgba*, bool> known;
  const auto is_solid = [&](rules::Array<rules::Rgba> colors) {
    const auto [entry, is_new] = known.try_emplace(colors.data);
    if (is_new)
      entry->second = std::all_of(colors.data, colors.data + colors.size,
                                  [](rules::Rgba color) { return color.a == 255; });
    return entry->second;
  };
  std::vector<RasterState> states;
  for (const Material& m : mesh.materials) {
    const bool reads_alpha =
        (m.blend || m.alpha_cutoff > 0) &&
        !(m.color.a >= 1 && m.alpha_cutoff < 0.99F && is_solid(view_as<rules::Rgba>(m.texture.pixels())) &&
          is_solid(mesh.arrays.vertex_colors) && is_solid(mesh.arrays.face_colors));
    states.push_back({reads_alpha && (m.alpha_cutoff > 0 || m.transmission == 0),
                      (reads_alpha && m.blend) || m.transmission > 0, m.single_sided});
  }
  return states;
}

std::vector<Submesh> find_submeshes(std::span<const RasterState> states,
                                    rules::Array<std::uint32_t> face_materials, std::size_t mesh) {
  if (states.empty()) return {{mesh}};
  if (face_materials.empty() || std::ranges::count(states, states[0]) == std::ssize(states))
    return {{mesh, states[0]}};
  std::map<RasterState, std::vector<std::uint32_t>> groups;
  for (std::uint32_t t = 0; t < face_materials.size; ++t) groups[states[face_materials[t]]].push_back(t);
  if (groups.size() == 1) return {{mesh, groups.begin()->first}};
  std::vector<Submesh> submeshes;
  submeshes.reserve(groups.size());
  for (auto& [state, triangles] : groups) submeshes.push_back({mesh, state, std::move(triangles)});
  return submeshes;
}

}  // namespace rastrum
