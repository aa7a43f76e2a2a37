#include "rastrum/projection.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <glm/geometric.hpp>
#include <glm/matrix.hpp>
#include <vector>

#include "checks.hpp"

namespace rastrum {
namespace {

struct Range {
  double at_near, at_far;
};

Range range_of(ClipDepth depth) {
  switch (depth) {
    case ClipDepth::zero_to_one:
      return {0, 1};
    case ClipDepth::one_to_minus_one:
      return {1, -1};
    case ClipDepth::one_to_zero:
      return {1, 0};
    case ClipDepth::minus_one_to_one:
      break;
  }
  return {-1, 1};
}

/// A perspective matrix whose x and y rows are still zero. NDC depth is offset + gain / distance.
glm::dmat4 perspective_depth(double near, double far, ClipDepth depth) {
  require(near > 0 && std::isfinite(near), "near", "above 0 and finite in perspective", near);
  require(far > near, "far", "above near (" + to_text(near) + ")", far);
  const auto [at_near, at_far] = range_of(depth);
  const double stretch = std::isinf(far) ? 1 : far / (far - near);
  glm::dmat4 m(0.0);
  m[2][2] = -(at_far + (at_far - at_near) * (std::isinf(far) ? 0 : near / (far - near)));
  m[3][2] = (at_near - at_far) * near * stretch;
  m[2][3] = -1;
  return m;
}

glm::dmat4 symmetric(double scale_x, double scale_y, double aspect, double near, double far,
                     ClipDepth depth) {
  require(aspect > 0 && std::isfinite(aspect), "aspect", "above 0 and finite", aspect);
  glm::dmat4 m = perspective_depth(near, far, depth);
  m[0][0] = scale_x;
  m[1][1] = scale_y;
  return m;
}

glm::dvec2 extent_of(Size size) {
  require_size(size);
  return {size.width, size.height};
}

glm::dvec2 pixel_from_ndc(const glm::dvec2& ndc, Size size) {
  return glm::dvec2(1 + ndc.x, 1 - ndc.y) * 0.5 * extent_of(size);
}

glm::dmat4 inverse_of(const glm::dmat4& matrix) {
  const double determinant = glm::determinant(matrix);
  require(std::isfinite(determinant) && determinant != 0, "the matrix's determinant", "finite and not 0",
          determinant);
  return glm::inverse(matrix);
}

/// Of a convex solid. Two corners that share two planes have an edge between them.
struct Corner {
  glm::dvec4 clip;
  unsigned faces;  ///< one bit for each plane on which it lies
};

/// Keeps the part of the solid where dot(plane, p) >= 0; `face` is the plane's bit.
std::vector<Corner> cut(const std::vector<Corner>& corners, const glm::dvec4& plane, unsigned face) {
  std::vector<Corner> kept;
  for (const Corner& inner : corners) {
    const double inside = glm::dot(plane, inner.clip);
    if (inside < 0) continue;
    kept.push_back(inner);
    for (const Corner& outer : corners) {
      const double outside = glm::dot(plane, outer.clip);
      const unsigned shared = inner.faces & outer.faces;
      if (outside >= 0 || (shared & (shared - 1)) == 0) continue;
      kept.push_back({glm::mix(inner.clip, outer.clip, inside / (inside - outside)), shared | face});
    }
  }
  return kept;
}

}  // namespace

glm::dmat4 frustum(double left, double right, double bottom, double top, double near, double far,
                   ClipDepth depth) {
  require_window(left, right, bottom, top);
  glm::dmat4 m = perspective_depth(near, far, depth);
  m[0][0] = 2 * near / (right - left);
  m[1][1] = 2 * near / (top - bottom);
  m[2][0] = (right + left) / (right - left);
  m[2][1] = (top + bottom) / (top - bottom);
  return m;
}

glm::dmat4 frustum(const Intrinsics& intrinsics, Size size, double near, double far, ClipDepth depth) {
  require_intrinsics(intrinsics);
  const glm::dvec2 extent = extent_of(size);
  const double shift = 0.5 - intrinsics.pixel_center;
  glm::dmat4 m = perspective_depth(near, far, depth);
  m[0][0] = 2 * intrinsics.fx / extent.x;
  m[1][0] = -2 * intrinsics.skew / extent.x;
  m[1][1] = 2 * intrinsics.fy / extent.y;
  m[2][0] = 1 - 2 * (intrinsics.cx + shift) / extent.x;
  m[2][1] = 2 * (intrinsics.cy + shift) / extent.y - 1;
  return m;
}

glm::dmat4 perspective(double fov_y, double aspect, double near, double far, ClipDepth depth) {
  require_field_of_view("fov_y", fov_y);
  const double cotangent = 1 / std::tan(fov_y / 2);
  return symmetric(cotangent / aspect, cotangent, aspect, near, far, depth);
}

glm::dmat4 perspective_horizontal(double fov_x, double aspect, double near, double far, ClipDepth depth) {
  require_field_of_view("fov_x", fov_x);
  const double cotangent = 1 / std::tan(fov_x / 2);
  return symmetric(cotangent, cotangent * aspect, aspect, near, far, depth);
}

glm::dmat4 orthographic(double left, double right, double bottom, double top, double near, double far,
                        ClipDepth depth) {
  require_window(left, right, bottom, top);
  require_finite("near", near);
  require(far > near && std::isfinite(far), "far", "finite and above near (" + to_text(near) + ")", far);
  const auto [at_near, at_far] = range_of(depth);
  glm::dmat4 m(1.0);
  m[0][0] = 2 / (right - left);
  m[1][1] = 2 / (top - bottom);
  m[2][2] = (at_near - at_far) / (far - near);
  m[3] = {-(right + left) / (right - left), -(top + bottom) / (top - bottom),
          (at_near * far - at_far * near) / (far - near), 1};
  return m;
}

glm::dmat4 look_at(const glm::dvec3& eye, const glm::dvec3& target, const glm::dvec3& up) {
  require_finite("eye", eye);
  require_finite("target", target);
  if (eye == target) {
    throw InvalidArgument("eye and target must differ, but both are " + to_text(eye.x) + "," +
                          to_text(eye.y) + "," + to_text(eye.z));
  }
  const glm::dvec3 back = require_direction("eye - target", eye - target),
                   upright = require_direction("up", up);
  glm::dvec3 right = glm::cross(upright, back);
  if (glm::length(right) < 1e-12) right = std::abs(back.x) < 0.9 ? glm::dvec3(1, 0, 0) : glm::dvec3(0, 1, 0);
  right = glm::normalize(right - back * glm::dot(right, back));
  const glm::dmat3 rotation = glm::transpose(glm::dmat3(right, glm::cross(back, right), back));
  glm::dmat4 view(rotation);
  view[3] = {-(rotation * eye), 1};
  return view;
}

glm::dvec4 project_to_clip(const glm::dmat4& matrix, const glm::dvec3& point) {
  return matrix * glm::dvec4(point, 1);
}

glm::dvec3 project_to_ndc(const glm::dmat4& matrix, const glm::dvec3& point) {
  const glm::dvec4 clip = project_to_clip(matrix, point);
  return clip.w > 0 ? glm::dvec3(clip) / clip.w : glm::dvec3(std::nan(""));
}

glm::dvec3 project_to_pixel(const glm::dmat4& matrix, Size size, const glm::dvec3& point) {
  const glm::dvec3 ndc = project_to_ndc(matrix, point);
  return {pixel_from_ndc(ndc, size), ndc.z};
}

glm::dvec3 unproject_from_clip(const glm::dmat4& matrix, const glm::dvec4& clip) {
  const glm::dvec4 point = inverse_of(matrix) * clip;
  return glm::dvec3(point) / point.w;
}

glm::dvec3 unproject_from_ndc(const glm::dmat4& matrix, const glm::dvec3& ndc) {
  return unproject_from_clip(matrix, {ndc, 1});
}

glm::dvec3 unproject_from_pixel(const glm::dmat4& matrix, Size size, const glm::dvec3& pixel) {
  const glm::dvec2 unit = glm::dvec2(pixel) / extent_of(size);
  return unproject_from_ndc(matrix, {2 * unit.x - 1, 1 - 2 * unit.y, pixel.z});
}

ScreenRect project_bounds(const glm::dmat4& matrix, Size size, const Bounds& box, ClipDepth depth) {
  require_size(size);
  if (box.empty()) return {};
  require_finite("the box", box.max - box.min);
  std::vector<Corner> corners;
  for (unsigned i = 0; i < 8; ++i)
    corners.push_back({project_to_clip(matrix, box.corner(static_cast<int>(i))), i | (~i & 7) << 3});
  const auto [at_near, at_far] = range_of(depth);
  const double low = std::min(at_near, at_far);
  const std::array<glm::dvec4, 6> planes{
      {{0, 0, 1, -low}, {0, 0, -1, 1}, {1, 0, 0, 1}, {-1, 0, 0, 1}, {0, 1, 0, 1}, {0, -1, 0, 1}}};
  for (unsigned i = 0; i < planes.size(); ++i) corners = cut(corners, planes[i], 64U << i);
  ScreenRect rect;
  for (const Corner& corner : corners) {
    if (corner.clip.w <= 0) continue;
    const glm::dvec2 pixel =
        pixel_from_ndc(glm::clamp(glm::dvec2(corner.clip) / corner.clip.w, -1.0, 1.0), size);
    rect = {true, rect.visible ? glm::min(rect.min, pixel) : pixel, glm::max(rect.max, pixel)};
  }
  return rect;
}

double distance_from_ndc(const glm::dmat4& projection, double ndc_depth) {
  require_finite("ndc_depth", ndc_depth);
  const glm::dmat4& m = projection;
  const double divisor = m[2][2] - ndc_depth * m[2][3];
  return divisor == 0 ? infinity : (m[3][2] - ndc_depth * m[3][3]) / divisor;
}

double depth_resolution(const glm::dmat4& projection, double distance, DepthFormat format, ClipDepth depth) {
  const glm::dmat4& m = projection;
  const double w = m[3][3] - m[2][3] * distance;
  require(std::isfinite(distance) && w > 0, "distance", "finite and in front of the camera", distance);
  const auto [at_near, at_far] = range_of(depth);
  const double low = std::min(at_near, at_far), ndc = (m[3][2] - m[2][2] * distance) / w;
  const double stored = (ndc - low) / (1 - low), slope = std::abs(m[2][3] * ndc - m[2][2]) / w / (1 - low);
  if (format != DepthFormat::float32)
    return 1 / ((format == DepthFormat::unorm16 ? 0xFFFF : 0xFFFFFF) * slope);
  const auto value = static_cast<float>(std::abs(stored));
  return (std::nextafter(value, 2 * value + 1) - value) / slope;
}

}  // namespace rastrum
