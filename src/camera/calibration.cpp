// Cameras and lenses from other programs' calibrations.

#include <algorithm>
#include <numbers>

#include "camera/colmap_models.hpp"
#include "checks.hpp"
#include "rastrum/camera.hpp"

namespace rastrum {
namespace {

/// `code` is a letter of ColmapModel::parameters.
void set_parameter(char code, double value, Intrinsics& k, Lens& lens) {
  const auto set_among = [&](std::string_view codes, std::initializer_list<double*> targets, double to) {
    if (const std::size_t place = codes.find(code); place != std::string_view::npos)
      *targets.begin()[place] = to;
  };
  const auto set_array = [&](std::string_view codes, std::span<double> targets) {
    if (const std::size_t place = codes.find(code); place != std::string_view::npos) targets[place] = value;
  };
  if (code == 'f') k.fx = k.fy = value;
  set_among("xyuvwklm", {&k.fx, &k.fy, &k.cx, &k.cy, &lens.omega, &lens.kappa, &lens.alpha, &lens.beta},
            value);
  set_among("WH", {&k.cx, &k.cy}, value / 2);
  set_among("WH", {&k.fx, &k.fy}, value / (code == 'W' ? 2 : 1) / std::numbers::pi);
  set_array("1234", lens.radial);
  set_array("56", lens.high_radial);
  set_array("ABC", lens.divisor);
  set_array("pq", lens.tangential);
  set_array("abcd", lens.prism);
}

}  // namespace

Lens Lens::opencv(std::span<const double> coefficients) {
  const std::size_t count = coefficients.size();
  require(count == 0 || count == 4 || count == 5 || count == 8 || count == 12 || count == 14,
          "the number of distortion coefficients", "0, 4, 5, 8, 12 or 14", static_cast<double>(count));
  std::array<double, 14> c{};
  std::ranges::copy(coefficients, c.begin());
  for (const double tilt : {c[12], c[13]}) require(tilt == 0, "the sensor's tilt", "0", tilt);
  return {.radial = {c[0], c[1], c[4], 0},
          .divisor = {c[5], c[6], c[7]},
          .tangential = {c[2], c[3]},
          .prism = {c[8], c[9], c[10], c[11]}};
}

Lens Lens::opencv_fisheye(std::span<const double> coefficients) {
  require(coefficients.size() == 4, "the number of fisheye coefficients", "4",
          static_cast<double>(coefficients.size()));
  return {.model = LensModel::fisheye,
          .radial = {coefficients[0], coefficients[1], coefficients[2], coefficients[3]}};
}

Camera Camera::from_opencv(Size size, const glm::dmat3& k, const glm::dmat3& rotation,
                           const glm::dvec3& translation, const Lens& lens) {
  glm::dmat4 extrinsics(rotation);
  extrinsics[3] = {translation, 1};
  return from_intrinsics(size, intrinsics_of(k, 0), lens).with_opencv_extrinsics(extrinsics);
}

Camera Camera::from_colmap(Size size, std::string_view model, std::span<const double> parameters) {
  const auto* known = std::ranges::find(colmap_models, model, &ColmapModel::name);
  if (known == colmap_models.end())
    throw InvalidArgument("the camera model " + std::string(model) + " is not supported");
  require(parameters.size() == known->parameters.size(), "the number of parameters of " + std::string(model),
          std::to_string(known->parameters.size()), static_cast<double>(parameters.size()));
  Intrinsics intrinsics;
  Lens lens{.model = known->lens, .sequential = known->sequential};
  for (std::size_t i = 0; i < parameters.size(); ++i)
    set_parameter(known->parameters[i], parameters[i], intrinsics, lens);
  return from_intrinsics(size, intrinsics, lens);
}

}  // namespace rastrum
