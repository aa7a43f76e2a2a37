#include "render/screen.hpp"

#include <algorithm>
#include <cmath>

#include "raster/rules/cube-inl.hpp"
#include "raster/samples.hpp"

namespace rastrum {
namespace {

/// From x/z and y/z to the screen, in pixels.
Intrinsics screen_intrinsics(const Camera& camera, const Samples& samples) {
  if (samples.listed_screen) return *samples.listed_screen;
  const double scale = samples.optics.screen_scale / rules::subpixels;
  if (has_lens(camera)) return {scale, scale, 0, 0};
  Intrinsics k = camera.intrinsics();
  k.cx -= samples.grid.left + samples.grid.origin_column + 0.5;
  k.cy -= samples.grid.top + samples.grid.origin_row + 0.5;
  return k;
}

/// rules::to_cube_face(), with OpenGL's axes.
glm::dmat4 turn_to_cube_face(std::int32_t cube_face) {
  const auto turned = [&](const rules::Vec3d& axis) {
    const rules::Vec3d d = rules::to_cube_face(cube_face, axis);
    return glm::dvec3(d.x, -d.y, -d.z);
  };
  return glm::dmat3(turned({1, 0, 0}), turned({0, -1, 0}), turned({0, 0, -1}));
}

float drawable(double depth) {
  return std::clamp(static_cast<float>(depth), rules::min_depth, rules::max_depth);
}

}  // namespace

rules::Mat3 narrowed(const glm::dmat3& matrix) {
  const glm::mat3 m(matrix);
  return {{{m[0].x, m[1].x, m[2].x}, {m[0].y, m[1].y, m[2].y}, {m[0].z, m[1].z, m[2].z}}};
}

glm::dmat4 screen_matrix(const Camera& camera, const Samples& samples, std::int32_t cube_face) {
  const Intrinsics k = screen_intrinsics(camera, samples);
  const double scale = rules::subpixels;
  const glm::dvec4 shift(scale * k.cx, scale * k.cy, 0, 0);
  glm::dmat4 m({scale * k.fx, 0, 0, 0}, {-scale * k.skew, -scale * k.fy, 0, 0}, {0, 0, -1, 0}, {0, 0, 0, 1});
  if (camera.is_orthographic()) {
    m[3] += shift;
  } else {
    m[2] -= shift;
  }
  return cube_face == 0 ? m : m * turn_to_cube_face(cube_face);
}

rules::View make_view(const Camera& camera, const Samples& samples) {
  const Intrinsics k = screen_intrinsics(camera, samples);
  const glm::dvec3 y = glm::dvec3(0, 1.0 / rules::subpixels, -k.cy) / k.fy;
  const glm::dvec3 x = (glm::dvec3(1.0 / rules::subpixels, 0, -k.cx) - k.skew * y) / k.fx;
  const auto row = [](const glm::vec3& v) { return rules::Vec3{v.x, v.y, v.z}; };
  return {.world_to_camera = narrowed(camera.view_matrix()),
          .nearest = rules::max_depth,
          .to_ray_x = row(x),
          .to_ray_y = row(y),
          .near = samples.optics.wide && !camera.is_panoramic() ? -rules::max_depth : drawable(camera.near()),
          .far = drawable(camera.far()),
          .panoramic = camera.is_panoramic()};
}

rules::Draw make_draw(const Camera& camera, std::int32_t cube_face) {
  rules::Draw draw{.cube_face = cube_face};
  rules::Transform& t = draw.transform;
  t.depth_flip = camera.is_orthographic() ? 0 : rules::perspective_flip;
  t.near = t.inner_near = drawable(camera.near());
  t.far = t.inner_far = drawable(camera.far());
  draw.ranged = (camera.is_panoramic() || cube_face != 0) && (camera.near() > 0 || camera.far() < infinity);
  if (!draw.ranged) return draw;
  // No ray on a face is longer than this, with room for roundings and for the samples within a pixel.
  const double longest = 1.1 * std::sqrt(1 + 2 * rules::cube_face_slope * rules::cube_face_slope);
  t.near = drawable(camera.near() / longest);
  t.inner_near = drawable(camera.near() * 1.01);
  t.inner_far = drawable(camera.far() / longest);
  t.far = camera.is_panoramic() ? drawable(camera.far() * 1.01) : rules::max_depth;
  return draw;
}

rules::PointStyle make_point_style(const Samples& samples, const RenderOptions& options) {
  const rules::Optics& o = samples.optics;
  const rules::Box window =
      window_of(samples, options.point_size > 1 ? static_cast<int>(std::ceil(options.point_size / 2)) : 0);
  const auto spans = [](double focal_length, double angle, int pixels) {
    return std::abs(std::abs(focal_length) * angle - pixels) < 0.5;
  };
  return {o,
          {window.x0, window.y0, window.x1, window.y1},
          options.point_size,
          options.point_radius,
          o.mapping == rules::Mapping::equirectangular &&
              spans(o.fx, 2 * rules::half_turn, samples.grid.image_width) &&
              spans(o.fy, rules::half_turn, samples.grid.image_height)};
}

}  // namespace rastrum
