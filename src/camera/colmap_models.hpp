#pragma once

// The table of COLMAP's camera models, each as a Lens.

#include <array>
#include <string_view>

#include "rastrum/camera.hpp"

namespace rastrum {

struct ColmapModel {
  std::string_view name;
  /// A letter for each parameter: f (both focal lengths), x y (each), u v (principal point), W H (the pixels
  /// of a whole panorama), 1 to 6 (radial), A to C (divisor), p q (tangential), a to d (prism), w (omega), k
  /// (kappa), l m (alpha, beta).
  std::string_view parameters;
  LensModel lens;
  bool sequential = false;
};

/// By COLMAP's model id.
inline constexpr std::array<ColmapModel, 18> colmap_models{{
    {"SIMPLE_PINHOLE", "fuv", LensModel::perspective},
    {"PINHOLE", "xyuv", LensModel::perspective},
    {"SIMPLE_RADIAL", "fuv1", LensModel::perspective},
    {"RADIAL", "fuv12", LensModel::perspective},
    {"OPENCV", "xyuv12pq", LensModel::perspective},
    {"OPENCV_FISHEYE", "xyuv1234", LensModel::fisheye},
    {"FULL_OPENCV", "xyuv12pq3ABC", LensModel::perspective},
    {"FOV", "xyuvw", LensModel::fov},
    {"SIMPLE_RADIAL_FISHEYE", "fuv1", LensModel::fisheye},
    {"RADIAL_FISHEYE", "fuv12", LensModel::fisheye},
    {"THIN_PRISM_FISHEYE", "xyuv12pq34ac", LensModel::fisheye},
    {"RAD_TAN_THIN_PRISM_FISHEYE", "xyuv123456qpabcd", LensModel::fisheye, true},
    {"SIMPLE_DIVISION", "fuvk", LensModel::division},
    {"DIVISION", "xyuvk", LensModel::division},
    {"SIMPLE_FISHEYE", "fuv", LensModel::fisheye},
    {"FISHEYE", "xyuv", LensModel::fisheye},
    {"EUCM", "xyuvlm", LensModel::unified},
    {"EQUIRECTANGULAR", "WH", LensModel::equirectangular},
}};

}  // namespace rastrum
