#pragma once

// The texels of a texture that lie on a scene's charts.

#include <glm/vec2.hpp>
#include <vector>

#include "rastrum/lift.hpp"
#include "rastrum/scene.hpp"

namespace rastrum {

/// A triangle in its texture, in texels, whose centres are at whole numbers. Its middle is within the
/// texture, and its corners may reach over the border, where that repeats.
struct ChartTriangle {
  std::array<glm::dvec2, 3> corners;
  double twice_area;  ///< signed

  /// The mesh must have texture coordinates.
  ChartTriangle(const Mesh& mesh, std::size_t triangle, Size texture);

  /// The weights of the second and the third corner.
  glm::dvec2 weights_at(const glm::ivec2& texel) const;
};

/// Each texel belongs to the first triangle that covers its centre. After those come the *specks*: a triangle
/// takes the texel of its own middle if that is still free, so that a tiny chart has one.
struct Texels {
  std::vector<std::uint32_t> indices;    ///< in the texture
  std::vector<std::uint32_t> triangles;  ///< in their meshes
  std::vector<std::uint8_t> wraps;       ///< which of the 3 x 3 repeats of the texture the triangle met it in
  std::vector<std::uint32_t> firsts;     ///< of each instance, and then of each instance's specks

  /// Where the nth lies for its ChartTriangle.
  glm::ivec2 unwrapped(std::size_t nth, Size texture) const;
};

/// Throws InvalidArgument if there are none.
Texels find_texels(const Scene& scene, const LiftOptions& options);

/// Lets the texels that were seen spread their values over those that lie on no chart, a ring in each round.
void pad_charts(LiftResult& texture, std::span<const std::uint32_t> texels, int rounds);

}  // namespace rastrum
