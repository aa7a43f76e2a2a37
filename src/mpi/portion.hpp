#pragma once

// Shares a scene's triangles out among the ranks.

#include "cli/arguments.hpp"
#include "mpi/world.hpp"

namespace rastrum::mpi {

/// How an instance on this rank relates to the whole scene.
struct Origin {
  std::size_t instance = 0;         ///< in the whole scene
  std::uint32_t first_element = 0;  ///< of this rank's part, within the mesh
  std::uint32_t first_id = 0;       ///< and as the keys number it
};

/// One rank's part of a scene.
struct Portion {
  Scene held;
  std::vector<Bounds> held_boxes;   ///< of the whole meshes, of which `held` may have parts
  std::vector<Bounds> drawn_boxes;  ///< the same, but empty for a part that has vertices and nothing to draw
  std::vector<Origin> origins;      ///< for each instance
  /// The whole scene's instances whose mesh is cut among the ranks: the same on every rank.
  std::vector<std::size_t> cut_instances;
  std::size_t instance_count = 0;
  std::vector<std::string> warnings, sources;  ///< of all ranks, on the leader
};

/// Binary PLY and STL files are read in part, unless their properties are wanted. Of several other files,
/// each goes to one rank. A single one is read by all, which then keep some of its instances, or some of its
/// triangles.
Portion load_portion(const World& world, const cli::Arguments& arguments, const LoadOptions& options);

/// The box around all ranks' boxes, for each of `boxes`.
void join_boxes(const World& world, std::span<Bounds> boxes);

}  // namespace rastrum::mpi
