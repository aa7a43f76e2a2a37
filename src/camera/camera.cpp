#include "rastrum/camera.hpp"

#include <algorithm>
#include <cmath>
#include <glm/geometric.hpp>
#include <glm/matrix.hpp>
#include <numbers>

#include "checks.hpp"
#include "raster/lens_models.hpp"
#include "raster/optics.hpp"

namespace rastrum {
namespace {

/// Between OpenGL's camera axes and OpenCV's, either way.
const glm::dmat3 flip_axes(1, 0, 0, 0, -1, 0, 0, 0, -1);

/// With fx and fy in pixels to one unit of the window.
Intrinsics window_intrinsics(Size size, double left, double right, double bottom, double top) {
  require_window(left, right, bottom, top);
  const double fx = size.width / (right - left), fy = size.height / (top - bottom);
  return {fx, fy, -left * fx, top * fy};
}

Intrinsics centered(Size size, double focal_length) {
  return {focal_length, focal_length, size.width / 2.0, size.height / 2.0};
}

void require_lens(const Lens& lens) {
  require(row_of(lens.model).has_value(), "the lens's model", "one of LensModel",
          static_cast<int>(lens.model));
  for (const auto coefficients : std::initializer_list<std::span<const double>>{
           lens.radial, lens.divisor, lens.tangential, lens.prism, lens.high_radial}) {
    for (const double coefficient : coefficients) require_finite("a distortion coefficient", coefficient);
  }
  require(std::abs(lens.omega) < std::numbers::pi, "omega", "below pi", lens.omega);
  require_finite("kappa", lens.kappa);
  require(lens.alpha >= 0 && lens.alpha <= 1, "alpha", "from 0 to 1", lens.alpha);
  require(lens.beta > 0 && std::isfinite(lens.beta), "beta", "above 0 and finite", lens.beta);
}

/// The rotation in a pose. Files round their numbers, so a small error is mended and not refused.
glm::dmat3 rotation_of(std::string_view name, const glm::dmat4& pose, bool allow_scale) {
  require_affine(name, pose);
  glm::dmat3 rotation(pose);
  const double determinant = glm::determinant(rotation);
  require(determinant > 0 && std::isfinite(determinant), "the determinant of " + std::string(name), "above 0",
          determinant);
  if (allow_scale) rotation /= std::cbrt(determinant);
  const glm::dmat3 error = glm::transpose(rotation) * rotation - glm::dmat3(1.0);
  const double largest = std::max({glm::length(error[0]), glm::length(error[1]), glm::length(error[2])});
  if (largest > 0.02)
    throw InvalidArgument(std::string(name) + " must hold a rotation, but its axes are off by " +
                          to_text(largest));
  for (int step = 0; step < 3 && largest > 1e-14; ++step)
    rotation = 0.5 * (rotation + glm::transpose(glm::inverse(rotation)));
  return rotation;
}

/// With OpenCV's axes, and of any length.
std::optional<glm::dvec3> direction_at(const rules::Optics& optics, Size size, const glm::dvec2& position) {
  const auto [d, valid] = from_image(optics, {position.x, position.y});
  return valid && (d.z > 0 || is_wide(optics, size)) ? std::optional(glm::dvec3(d.x, d.y, d.z))
                                                     : std::nullopt;
}

glm::dmat4 view_from(const glm::dmat3& world_to_camera, const glm::dvec3& eye) {
  glm::dmat4 view(world_to_camera);
  view[3] = {-(world_to_camera * eye), 1};
  return view;
}

}  // namespace

Camera::Camera(Size size, const Intrinsics& intrinsics, const Lens& lens, bool orthographic)
    : size_(size), intrinsics_(intrinsics), lens_(lens), orthographic_(orthographic) {
  require_size(size);
  require_intrinsics(intrinsics);
  require_lens(lens);
  intrinsics_.cx += 0.5 - intrinsics.pixel_center;
  intrinsics_.cy += 0.5 - intrinsics.pixel_center;
  intrinsics_.pixel_center = 0.5;
  lens_reach_ = lens_reach(lens);
}

Camera Camera::perspective(Size size, double fov_y) {
  require_field_of_view("fov_y", fov_y);
  return from_intrinsics(size, centered(size, size.height / (2 * std::tan(fov_y / 2))));
}

Camera Camera::perspective_horizontal(Size size, double fov_x) {
  require_field_of_view("fov_x", fov_x);
  return from_intrinsics(size, centered(size, size.width / (2 * std::tan(fov_x / 2))));
}

Camera Camera::frustum(Size size, double left, double right, double bottom, double top, double near,
                       double far) {
  require(near > 0 && std::isfinite(near), "near", "above 0 and finite in perspective", near);
  Intrinsics intrinsics = window_intrinsics(size, left, right, bottom, top);
  intrinsics.fx *= near;
  intrinsics.fy *= near;
  return from_intrinsics(size, intrinsics).with_range(near, far);
}

Camera Camera::orthographic(Size size, double left, double right, double bottom, double top) {
  return {size, window_intrinsics(size, left, right, bottom, top), {}, true};
}

Camera Camera::equirectangular(Size size) {
  require_size(size);
  return from_colmap(size, "EQUIRECTANGULAR", std::array<double, 2>{1.0 * size.width, 1.0 * size.height});
}

Camera Camera::from_intrinsics(Size size, const Intrinsics& intrinsics, const Lens& lens) {
  return {size, intrinsics, lens, false};
}

Camera Camera::look_at(const glm::dvec3& eye, const glm::dvec3& target, const glm::dvec3& up) const {
  Camera camera = *this;
  camera.view_ = rastrum::look_at(eye, target, up);
  return camera;
}

Camera Camera::with_opengl_pose(const glm::dmat4& camera_to_world) const {
  Camera camera = *this;
  camera.view_ =
      view_from(glm::transpose(rotation_of("the pose", camera_to_world, true)), camera_to_world[3]);
  return camera;
}

Camera Camera::with_opencv_extrinsics(const glm::dmat4& world_to_camera) const {
  const glm::dmat3 rotation = rotation_of("the extrinsics", world_to_camera, false);
  // The eye comes from the matrix as given: far from the origin, the mended rotation would move it.
  Camera camera = *this;
  camera.view_ = view_from(flip_axes * rotation,
                           -(glm::inverse(glm::dmat3(world_to_camera)) * glm::dvec3(world_to_camera[3])));
  return camera;
}

Camera Camera::with_range(double near, double far) const {
  require(near >= 0 && std::isfinite(near), "near", "finite and not negative", near);
  require(far > near, "far", "above near (" + to_text(near) + ")", far);
  Camera camera = *this;
  camera.near_ = near;
  camera.far_ = far;
  return camera;
}

Camera Camera::scaled(double factor) const {
  require(factor > 0 && factor <= 32768, "the scale", "above 0 and at most 32768", factor);
  const auto pixels = [&](int count) { return static_cast<int>(std::max(1.0, std::round(count * factor))); };
  return resized({pixels(size_.width), pixels(size_.height)});
}

Camera Camera::resized(Size size) const {
  require_size(size);
  Camera camera = *this;
  camera.size_ = size;
  const double across = static_cast<double>(camera.size_.width) / size_.width,
               down = static_cast<double>(camera.size_.height) / size_.height;
  const Intrinsics& k = intrinsics_;
  camera.intrinsics_ = {k.fx * across, k.fy * down, k.cx * across, k.cy * down, k.skew * across};
  return camera;
}

Camera Camera::undistorted() const {
  Camera camera = *this;
  camera.lens_ = {};
  camera.lens_reach_ = infinity;
  return camera;
}

glm::dmat4 Camera::projection_matrix(double near, double far, ClipDepth depth) const {
  const Intrinsics& k = intrinsics_;
  if (!orthographic_) return rastrum::frustum(k, size_, near, far, depth);
  return rastrum::orthographic(-k.cx / k.fx, (size_.width - k.cx) / k.fx, (k.cy - size_.height) / k.fy,
                               k.cy / k.fy, near, far, depth);
}

std::optional<glm::dvec3> Camera::project(const glm::dvec3& point) const {
  const glm::dvec3 p = flip_axes * glm::dvec3(view_ * glm::dvec4(point, 1));
  const double w = orthographic_ ? 1 : p.z;
  const rules::Optics optics = make_optics(intrinsics_, lens_, lens_reach_);
  const auto [position, valid] = to_image(optics, {p.x, p.y, w});
  if (!valid || !(p.z > 0 || is_wide(optics, size_))) return std::nullopt;
  return glm::dvec3(position.x, position.y, is_panoramic() ? glm::length(p) : p.z);
}

std::optional<glm::dvec3> Camera::unproject(const glm::dvec2& position, double depth) const {
  const auto direction = direction_at(make_optics(intrinsics_, lens_, lens_reach_), size_, position);
  if (!direction || !(is_panoramic() || direction->z > 0 || direction->z * depth > 0)) return std::nullopt;
  const glm::dvec3 p = orthographic_
                           ? glm::dvec3(direction->x, direction->y, depth)
                           : *direction * (depth / (is_panoramic() ? glm::length(*direction) : direction->z));
  return (flip_axes * p - glm::dvec3(view_[3])) * glm::dmat3(view_);
}

std::optional<glm::dvec3> Camera::ray(const glm::dvec2& position) const {
  const auto direction = direction_at(make_optics(intrinsics_, lens_, lens_reach_), size_, position);
  if (!direction) return std::nullopt;
  return (flip_axes * (orthographic_ ? glm::dvec3(0, 0, 1) : glm::normalize(*direction))) * glm::dmat3(view_);
}

}  // namespace rastrum
