#pragma once

#include <array>
#include <glm/mat3x3.hpp>
#include <glm/mat4x4.hpp>
#include <optional>
#include <span>
#include <string_view>

#include "rastrum/projection.hpp"

namespace rastrum {

/// How a direction is laid on a plane, which the polynomial of Lens then bends. docs/cameras.md has the
/// formulas.
enum class LensModel {
  perspective,      ///< as (x/z, y/z)
  fisheye,          ///< at its angle from the axis, in radians
  fov,              ///< Devernay and Faugeras' model, with `omega`
  equirectangular,  ///< at its longitude and latitude, in radians
  division,         ///< Fitzgibbon's model, with `kappa`
  unified,          ///< Khomutenko's enhanced unified model, with `alpha` and `beta`
  equisolid,        ///< a fisheye that keeps areas
};

/// Lens distortion; the default is none. For a point (x, y) at radius r, before the intrinsics:
///   s  = (1 + radial . (r^2, r^4, r^6, r^8) + high_radial . (r^10, r^12)) / (1 + divisor . (r^2, r^4, r^6))
///   x' = s x + 2 p1 x y + p2 (r^2 + 2 x^2) + prism[0] r^2 + prism[1] r^4
///   y' = s y + 2 p2 x y + p1 (r^2 + 2 y^2) + prism[2] r^2 + prism[3] r^4
struct RASTRUM_API Lens {
  LensModel model = LensModel::perspective;
  std::array<double, 4> radial{};
  std::array<double, 3> divisor{};
  std::array<double, 2> tangential{};  ///< p1, p2
  std::array<double, 4> prism{};
  double omega = 0;  ///< radians
  std::array<double, 2> high_radial{};
  bool sequential = false;  ///< the tangential and prism terms are those of (s x, s y), not of (x, y)
  double kappa = 0;
  double alpha = 0;  ///< from 0 to 1
  double beta = 1;   ///< above 0

  /// From OpenCV's 0, 4, 5, 8, 12 or 14 coefficients: k1 k2 p1 p2 k3 k4 k5 k6 s1 s2 s3 s4 tx ty.
  /// Throws InvalidArgument for another count, or for a tilted sensor.
  static Lens opencv(std::span<const double> coefficients);

  /// From cv::fisheye's k1 k2 k3 k4. Throws InvalidArgument for another count.
  static Lens opencv_fisheye(std::span<const double> coefficients);

  bool operator==(const Lens&) const = default;
};

/// An image size, a projection and a pose: a value, whose methods return changed copies. A new camera is
/// at the origin, looks down -z, and cuts off nothing in front of it. Distances are in the scene's units,
/// angles in radians. Whatever makes a camera throws InvalidArgument, naming the value, if it cannot.
class RASTRUM_API Camera {
 public:
  static Camera perspective(Size size, double fov_y);
  static Camera perspective_horizontal(Size size, double fov_x);

  /// Perspective through a window on the near plane, which also cuts off what is nearer.
  static Camera frustum(Size size, double left, double right, double bottom, double top, double near,
                        double far = infinity);

  static Camera orthographic(Size size, double left, double right, double bottom, double top);

  /// A whole panorama: longitude runs across the image and latitude down it, and its middle looks ahead.
  static Camera equirectangular(Size size);

  static Camera from_intrinsics(Size size, const Intrinsics& intrinsics, const Lens& lens = {});

  /// OpenCV's calibration: whole-number pixel centres, and x_camera = rotation x_world + translation with
  /// x right, y down, z forward. GLM indexes columns first, so cx is k[2][0].
  static Camera from_opencv(Size size, const glm::dmat3& k, const glm::dmat3& rotation,
                            const glm::dvec3& translation, const Lens& lens = {});

  /// One of COLMAP's models 0 to 17 by name, such as "SIMPLE_RADIAL", with its parameters in their order.
  static Camera from_colmap(Size size, std::string_view model, std::span<const double> parameters);

  [[nodiscard]] Camera look_at(const glm::dvec3& eye, const glm::dvec3& target,
                               const glm::dvec3& up = {0, 1, 0}) const;

  /// Placed by a camera-to-world matrix with OpenGL's axes: x right, y up, z backward. A uniform scale in
  /// it is taken out, so that depth stays in the scene's units; a shear or a mirror is refused.
  [[nodiscard]] Camera with_opengl_pose(const glm::dmat4& camera_to_world) const;

  /// Placed by a world-to-camera matrix with OpenCV's axes: x right, y down, z forward.
  [[nodiscard]] Camera with_opencv_extrinsics(const glm::dmat4& world_to_camera) const;

  /// Shows only depths from `near` to `far`; 0 <= near < far, and far may be `infinity`. A fisheye whose
  /// `near` is 0 also shows what is behind it.
  [[nodiscard]] Camera with_range(double near, double far = infinity) const;

  /// The same view at `factor` times the size, rounded to whole pixels.
  [[nodiscard]] Camera scaled(double factor) const;

  /// The same view, stretched over an image of another size.
  [[nodiscard]] Camera resized(Size size) const;

  /// The same intrinsics without the lens.
  [[nodiscard]] Camera undistorted() const;

  Size size() const noexcept { return size_; }
  bool is_orthographic() const noexcept { return orthographic_; }
  /// Whether it has no axis, so that depth is the distance along each ray.
  bool is_panoramic() const noexcept { return lens_.model == LensModel::equirectangular; }
  double near() const noexcept { return near_; }
  double far() const noexcept { return far_; }
  const Lens& lens() const noexcept { return lens_; }

  /// With pixel centres at 0.5. For an orthographic camera, fx and fy are in pixels a unit.
  const Intrinsics& intrinsics() const noexcept { return intrinsics_; }

  /// World to camera, with OpenGL's axes.
  const glm::dmat4& view_matrix() const noexcept { return view_; }

  /// The matrix for this view without its lens, between the given planes.
  glm::dmat4 projection_matrix(double near, double far, ClipDepth depth = ClipDepth::minus_one_to_one) const;

  /// A world point's (u, v, depth), through the lens. None if it is beyond the lens, or behind a camera that
  /// sees only ahead.
  std::optional<glm::dvec3> project(const glm::dvec3& point) const;

  /// The world point at `depth` on the ray of image position (u, v). None if the lens has no ray there, or if
  /// the ray points behind the camera and the depth is not negative.
  std::optional<glm::dvec3> unproject(const glm::dvec2& position, double depth) const;

  /// The direction of that ray in the world, of unit length. None if the lens has no ray there.
  std::optional<glm::dvec3> ray(const glm::dvec2& position) const;

 private:
  Camera(Size size, const Intrinsics& intrinsics, const Lens& lens, bool orthographic);

  Size size_;
  Intrinsics intrinsics_;
  Lens lens_;
  double lens_reach_ = infinity;
  bool orthographic_ = false;
  double near_ = 0;
  double far_ = infinity;
  glm::dmat4 view_{1.0};
};

}  // namespace rastrum
