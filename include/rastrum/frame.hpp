#pragma once

#include <cstdint>
#include <glm/vec2.hpp>
#include <glm/vec3.hpp>
#include <span>
#include <vector>

#include "rastrum/camera.hpp"
#include "rastrum/image.hpp"
#include "rastrum/scene.hpp"

namespace rastrum {

/// The images of a Frame, as flags to be joined with |.
enum class Layer : std::uint32_t {
  none = 0,
  color = 1U << 0,
  depth = 1U << 1,
  ids = 1U << 2,
  instances = 1U << 3,
  normals = 1U << 4,
  barycentrics = 1U << 5,
  mask = 1U << 6,
  distance = 1U << 7,
  uv = 1U << 8,
  labels = 1U << 9,
};

constexpr Layer operator|(Layer a, Layer b) noexcept {
  return static_cast<Layer>(static_cast<std::uint32_t>(a) | static_cast<std::uint32_t>(b));
}

constexpr Layer operator&(Layer a, Layer b) noexcept {
  return static_cast<Layer>(static_cast<std::uint32_t>(a) & static_cast<std::uint32_t>(b));
}

/// What one camera sees. Layers that were not asked for are empty. Only colour is ever blended.
struct Frame {
  Image<Color> color;
  /// The distance along the viewing axis in the scene's units; 0 where nothing is seen. It is negative where
  /// a fisheye sees behind itself. A panorama has no axis, and holds `distance` here.
  Image<float> depth;
  /// The triangle's index in its mesh, or the vertex's for points; -1 where nothing is seen.
  Image<std::int32_t> ids;
  /// The index into Scene::instances(); -1 where nothing is seen.
  Image<std::int32_t> instances;
  /// Unit length, on the triangle's front side; 0 where nothing is seen, and for points without normals.
  Image<glm::vec3> normals;
  /// Perspective-correct, in the order of the triangle's corners; (1, 0, 0) for points; else 0.
  Image<glm::vec3> barycentrics;
  /// Whether anything is seen.
  Image<bool> mask;
  /// The distance along the pixel's ray; 0 where nothing is seen.
  Image<float> distance{};
  /// The mesh's texture coordinates, with v upwards and no material's transform; 0 where there are none.
  Image<glm::vec2> uv{};
  /// What RenderOptions::label_from names; -1 where nothing is seen, or what is seen has no label.
  Image<std::int32_t> labels{};
};

struct InterpolateOptions {
  std::size_t mesh = 0;  ///< the mesh to which the attributes belong
  float fill = 0;        ///< for pixels that do not show that mesh
  bool points = false;   ///< the frame was drawn with Mode::points
};

/// Spreads `channels` floats a vertex over a frame, and returns `channels` floats a pixel, row by row.
/// The frame needs ids and barycentrics in host memory, and instances if the scene has several meshes.
/// Throws InvalidArgument if it lacks them, or if the frame or the attributes do not fit the mesh.
RASTRUM_API std::vector<float> interpolate(const Scene& scene, const Frame& frame,
                                           std::span<const float> attributes, int channels,
                                           const InterpolateOptions& options = {});

/// The world point of each pixel that has a ray and a depth on it, row by row: a positive one, unless the ray
/// points behind the camera. Throws InvalidArgument if `depth` is not of the camera's size or not in host
/// memory.
RASTRUM_API std::vector<glm::dvec3> depth_to_points(const Camera& camera, const Image<float>& depth);

}  // namespace rastrum
