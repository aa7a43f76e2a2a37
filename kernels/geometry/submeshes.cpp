#include "geometry/submeshes.hpp"

#include <algorithm>
#include <map>

namespace rastrum {
namespace {

bool are_solid(std::span<const Color> colors) {
  return std::ranges::all_of(colors, [](Color color) { return color.a == 255; });
}

/// Exporters mark many materials as blended or masked whose alpha is 1 all over.
std::vector<RasterState> states_of(const Mesh& mesh) {
  std::map<const Color*, bool> known;
  const auto is_solid = [&](std::span<const Color> colors) {
    const auto [entry, is_new] = known.try_emplace(colors.data());
    if (is_new) entry->second = are_solid(colors);
    return entry->second;
  };
  std::vector<RasterState> states;
  for (const Material& m : mesh.materials) {
    const bool reads_alpha = (m.blend || m.alpha_cutoff > 0) &&
                             !(m.color.a >= 1 && m.alpha_cutoff < 0.99F && is_solid(m.texture.pixels()) &&
                               is_solid(mesh.vertex_colors) && is_solid(mesh.face_colors));
    states.push_back({reads_alpha && (m.alpha_cutoff > 0 || m.transmission == 0),
                      (reads_alpha && m.blend) || m.transmission > 0, m.single_sided});
  }
  return states;
}

}  // namespace

std::vector<Submesh> find_submeshes(const Mesh& mesh, std::size_t index) {
  if (mesh.materials.empty() || mesh.triangles.empty()) return {{index}};
  const std::vector<RasterState> states = states_of(mesh);
  if (mesh.face_materials.empty() || std::ranges::count(states, states[0]) == std::ssize(states))
    return {{index, states[0]}};
  std::map<RasterState, std::vector<std::uint32_t>> groups;
  for (std::uint32_t t = 0; t < mesh.triangles.size(); ++t)
    groups[states[mesh.face_materials[t]]].push_back(t);
  if (groups.size() == 1) return {{index, groups.begin()->first}};
  std::vector<Submesh> submeshes;
  submeshes.reserve(groups.size());
  for (auto& [state, triangles] : groups) submeshes.push_back({index, state, std::move(triangles)});
  return submeshes;
}

}  // namespace rastrum
