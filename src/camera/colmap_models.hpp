#pragma once

#include <array>
#include <string_view>

namespace rastrum {

struct ColmapModel {
  std::string_view name;
  /// A letter for each parameter: f (both focal lengths), x y (each), u v (principal point), 1 to 4 (radial),
  /// 5 to 7 (divisor), p q (tangential), s t (prism), w (omega).
  std::string_view parameters;
};

/// By COLMAP's model id.
inline constexpr std::array<ColmapModel, 11> colmap_models{{
    {"SIMPLE_PINHOLE", "fuv"},
    {"PINHOLE", "xyuv"},
    {"SIMPLE_RADIAL", "fuv1"},
    {"RADIAL", "fuv12"},
    {"OPENCV", "xyuv12pq"},
    {"OPENCV_FISHEYE", "xyuv1234"},
    {"FULL_OPENCV", "xyuv12pq3567"},
    {"FOV", "xyuvw"},
    {"SIMPLE_RADIAL_FISHEYE", "fuv1"},
    {"RADIAL_FISHEYE", "fuv12"},
    {"THIN_PRISM_FISHEYE", "xyuv12pq34st"},
}};

}  // namespace rastrum
