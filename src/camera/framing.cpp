#include "rastrum/framing.hpp"

#include <algorithm>
#include <cmath>
#include <glm/geometric.hpp>
#include <glm/matrix.hpp>
#include <numbers>

#include "checks.hpp"
#include "scene/bounds.hpp"

namespace rastrum {
namespace {

constexpr double filled_part = 0.88;

/// From the scene to the eye. The front is +z, or -y where z is up.
glm::dvec3 three_quarter_direction(const glm::dvec3& up) {
  const glm::dvec3 upright = require_direction("up", up);
  const glm::dvec3 right = glm::normalize(
      glm::cross(upright, std::abs(upright.z) > 0.9 ? glm::dvec3(0, -1, 0) : glm::dvec3(0, 0, 1)));
  return glm::normalize(0.5 * right + 0.38 * upright + 0.78 * glm::cross(right, upright));
}

/// The limits of x / depth and y / depth that leave a margin, with y up; of x and y if orthographic.
struct Window {
  glm::dvec2 low, high;
};

Window window_of(const Camera& camera) {
  const Intrinsics& k = camera.intrinsics();
  const glm::dvec2 size(camera.size().width, camera.size().height), focal(k.fx, -k.fy);
  const glm::dvec2 middle = (0.5 * size - glm::dvec2(k.cx, k.cy)) / focal,
                   half = 0.5 * filled_part * size / glm::abs(focal);
  return {middle - half, middle + half};
}

double diameter_of(const Bounds& box) {
  const double diameter = glm::distance(box.min, box.max);
  return diameter > 0 ? diameter : 1;
}

Measure measure_of(const Scene& scene) {
  return [&](const glm::dmat4& frame) {
    return bounds_in(scene, frame, scene.instances().size() <= most_tight_instances);
  };
}

}  // namespace

Camera frame_scene(const Camera& camera, const Scene& scene, const glm::dvec3& up) {
  return frame_measured(camera, measure_of(scene), up);
}

Camera frame_measured(const Camera& camera, const Measure& measure, const glm::dvec3& up) {
  const glm::dvec3 back = three_quarter_direction(up);
  const glm::dmat3 rotation(look_at(back, {0, 0, 0}, up));
  const Window window = window_of(camera);
  const double lean = camera.is_orthographic() ? 0 : 1;
  // Sheared so that two sides of the frustum are upright, the scene's box says where those sides touch it.
  const auto along = [&](const glm::dvec2& slope) {
    const glm::dmat3 shear(1, 0, 0, 0, 1, 0, slope.x * lean, slope.y * lean, 1);
    return measure(glm::dmat4(shear * rotation));
  };
  const Bounds low = along(window.low), high = along(window.high);
  if (low.empty()) return camera.look_at(back, {0, 0, 0}, up);
  const glm::dvec2 left(low.min), right(high.max), reach = (right - left) / (window.high - window.low);
  double z = low.max.z + camera.near() + (camera.is_orthographic() ? 1 : 0.02) * diameter_of(low);
  if (!camera.is_orthographic()) z = std::max({z, reach.x, reach.y});
  const glm::dvec2 across =
      0.5 * (left + right - (window.low + window.high) * (camera.is_orthographic() ? 1 : z));
  glm::dmat4 pose(glm::transpose(rotation));
  pose[3] = {glm::dvec3(across, z) * rotation, 1};
  return camera.with_opengl_pose(pose);
}

std::vector<Camera> turntable(const Camera& camera, int count, const glm::dvec3& pivot,
                              const glm::dvec3& up) {
  require(count >= 1, "the number of views", "1 or more", count);
  require_finite("pivot", pivot);
  const glm::dvec3 axis = require_direction("up", up);
  const glm::dmat4 pose = glm::inverse(camera.view_matrix());
  std::vector<Camera> cameras{camera};
  for (int i = 1; i < count; ++i) {
    const double angle = 2 * std::numbers::pi * i / count;
    const auto turn = [&](const glm::dvec3& v) {
      return glm::mix(axis * glm::dot(axis, v), v, std::cos(angle)) + glm::cross(axis, v) * std::sin(angle);
    };
    glm::dmat4 turned(glm::dmat3(turn(pose[0]), turn(pose[1]), turn(pose[2])));
    turned[3] = {pivot + turn(glm::dvec3(pose[3]) - pivot), 1};
    cameras.push_back(camera.with_opengl_pose(turned));
  }
  return cameras;
}

std::vector<Camera> turntable(const Camera& camera, int count, const Scene& scene, const glm::dvec3& up) {
  return turntable_measured(camera, count, measure_of(scene), up);
}

std::vector<Camera> turntable_measured(const Camera& camera, int count, const Measure& measure,
                                       const glm::dvec3& up) {
  Bounds box = measure(glm::dmat4(1.0));
  if (box.empty()) box.extend(glm::dvec3(0));
  const Window window = window_of(camera);
  const glm::dvec2 sides = glm::min(-window.low, window.high) / filled_part;
  const double slope = std::max(std::min(sides.x, sides.y), 0.01), radius = diameter_of(box) / 2;
  const double distance = camera.is_orthographic() ? 3 * radius : radius / std::sin(std::atan(slope));
  const glm::dvec3 eye =
      box.center() + three_quarter_direction(up) * std::max(distance, radius + camera.near());
  return turntable(camera.look_at(eye, box.center(), up), count, box.center(), up);
}

}  // namespace rastrum
