#pragma once

// OpenGL-style matrices in double: right-handed, the camera looks down -z with +y up, column vectors.
// Distances are in the scene's units and angles in radians. Every function throws InvalidArgument, naming
// the value, for input that describes no camera. docs/projection.md derives the matrices.

#include <glm/mat4x4.hpp>
#include <glm/vec2.hpp>
#include <glm/vec3.hpp>
#include <glm/vec4.hpp>
#include <limits>

#include "rastrum/bounds.hpp"
#include "rastrum/export.hpp"
#include "rastrum/image.hpp"

namespace rastrum {

/// A far plane that cuts nothing off.
inline constexpr double infinity = std::numeric_limits<double>::infinity();

/// Where the near and the far plane land in normalised device coordinates (NDC), in that order.
enum class ClipDepth {
  minus_one_to_one,  ///< OpenGL
  zero_to_one,       ///< Vulkan, Direct3D, Metal
  one_to_minus_one,  ///< reversed
  one_to_zero,       ///< reversed: the most precise in a float buffer
};

/// A pinhole, in pixels. With x right, y down and z forward: u = fx x/z + skew y/z + cx, v = fy y/z + cy.
struct Intrinsics {
  double fx = 0;
  double fy = 0;
  double cx = 0;
  double cy = 0;
  double skew = 0;
  /// The coordinate of the top-left pixel's centre in the calibration: 0.5 for COLMAP, 0 for OpenCV.
  double pixel_center = 0.5;

  bool operator==(const Intrinsics&) const = default;
};

/// Perspective through a window on the near plane. 0 < near < far; far may be `infinity`.
RASTRUM_API glm::dmat4 frustum(double left, double right, double bottom, double top, double near, double far,
                               ClipDepth depth = ClipDepth::minus_one_to_one);

/// The frustum that puts each point of an image of `size` where `intrinsics` do.
RASTRUM_API glm::dmat4 frustum(const Intrinsics& intrinsics, Size size, double near, double far,
                               ClipDepth depth = ClipDepth::minus_one_to_one);

/// Symmetric perspective by the vertical field of view, in (0, pi). `aspect` is width over height.
RASTRUM_API glm::dmat4 perspective(double fov_y, double aspect, double near, double far,
                                   ClipDepth depth = ClipDepth::minus_one_to_one);

/// Symmetric perspective by the horizontal field of view, in (0, pi).
RASTRUM_API glm::dmat4 perspective_horizontal(double fov_x, double aspect, double near, double far,
                                              ClipDepth depth = ClipDepth::minus_one_to_one);

/// Parallel projection of a box. near < far, both finite.
RASTRUM_API glm::dmat4 orthographic(double left, double right, double bottom, double top, double near,
                                    double far, ClipDepth depth = ClipDepth::minus_one_to_one);

/// World to camera. Looking along `up` is allowed: looking down -y puts -z at the top of the image, and
/// looking down -z puts +y there.
RASTRUM_API glm::dmat4 look_at(const glm::dvec3& eye, const glm::dvec3& target,
                               const glm::dvec3& up = {0, 1, 0});

/// A point in clip space. `matrix` is a projection, times a view and a model matrix as needed.
RASTRUM_API glm::dvec4 project_to_clip(const glm::dmat4& matrix, const glm::dvec3& point);

/// A point in NDC. All NaN if it is not in front of a perspective camera, where it has no image.
RASTRUM_API glm::dvec3 project_to_ndc(const glm::dmat4& matrix, const glm::dvec3& point);

/// (u, v, NDC depth), with the image's top-left corner at (0, 0); NaN as for project_to_ndc.
RASTRUM_API glm::dvec3 project_to_pixel(const glm::dmat4& matrix, Size size, const glm::dvec3& point);

/// The inverses of the three above. They throw if `matrix` is singular.
RASTRUM_API glm::dvec3 unproject_from_clip(const glm::dmat4& matrix, const glm::dvec4& clip);
RASTRUM_API glm::dvec3 unproject_from_ndc(const glm::dmat4& matrix, const glm::dvec3& ndc);
RASTRUM_API glm::dvec3 unproject_from_pixel(const glm::dmat4& matrix, Size size, const glm::dvec3& pixel);

/// The part of an image that a box covers, in pixel coordinates.
struct ScreenRect {
  bool visible = false;  ///< whether any of the box is in the frustum; if not, min and max are 0
  glm::dvec2 min{0};
  glm::dvec2 max{0};
};

/// The tightest rectangle around the part of `box` that is in the frustum, also if it holds the camera.
RASTRUM_API ScreenRect project_bounds(const glm::dmat4& matrix, Size size, const Bounds& box,
                                      ClipDepth depth = ClipDepth::minus_one_to_one);

/// The distance along the viewing axis that `projection` (without a view matrix) maps to `ndc_depth`.
RASTRUM_API double distance_from_ndc(const glm::dmat4& projection, double ndc_depth);

/// How a graphics API's depth buffer stores its values.
enum class DepthFormat { unorm16, unorm24, float32 };

/// The distance that one step of such a buffer spans at `distance`. rastrum's own depth is not stored
/// this way: it has float32's relative precision everywhere.
RASTRUM_API double depth_resolution(const glm::dmat4& projection, double distance,
                                    DepthFormat format = DepthFormat::unorm24,
                                    ClipDepth depth = ClipDepth::minus_one_to_one);

}  // namespace rastrum
