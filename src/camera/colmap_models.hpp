#pragma once

// The table of COLMAP's camera models, each as a Lens.

#include <array>
#include <string_view>

#include "rastrum/camera.hpp"

namespace rastrum {

struct ColmapModel {
  std::string_view name;
  /// A letter for each parameter: f (both focal lengths), x y (each), u v (principal point), 1 to 4 (radial),
  /// 5 to 7 (divisor), p q (tangential), s t (prism), w (omega).
  std::string_view parameters;
  LensModel lens;
};

/// By COLMAP's model id.
inline constexpr std::array<ColmapModel, 11> colmap_models{{
    {"SIMPLE_PINHOLE", "fuv", LensModel::perspective},
    {"PINHOLE", "xyuv", LensModel::perspective},
    {"SIMPLE_RADIAL", "fuv1", LensModel::perspective},
    {"RADIAL", "fuv12", LensModel::perspective},
    {"OPENCV", "xyuv12pq", LensModel::perspective},
    {"OPENCV_FISHEYE", "xyuv1234", LensModel::fisheye},
    {"FULL_OPENCV", "xyuv12pq3567", LensModel::perspective},
    {"FOV", "xyuvw", LensModel::fov},
    {"SIMPLE_RADIAL_FISHEYE", "fuv1", LensModel::fisheye},
    {"RADIAL_FISHEYE", "fuv12", LensModel::fisheye},
    {"THIN_PRISM_FISHEYE", "xyuv12pq34st", LensModel::fisheye},
}};

}  // namespace rastrum
