#pragma once

// The table of layers. Buffers, frames, files, flags, Python's names and the self-test all follow from it.

#include <array>
#include <bit>
#include <string_view>
#include <tuple>

#include "rastrum/frame.hpp"
#include "shade/targets.hpp"

namespace rastrum {

template <class PixelType, class Written>
struct LayerRow {
  static_assert(sizeof(PixelType) == sizeof(Written));
  using Pixel = PixelType;

  Layer flag;
  std::string_view name;  ///< of its flag on the command line, and in Python
  Image<Pixel> Frame::*image;
  Written* rules::Targets::*target;
  std::string_view help;
};

template <class Pixel, class Written>
LayerRow(Layer, const char*, Image<Pixel> Frame::*, Written* rules::Targets::*, const char*)
    -> LayerRow<Pixel, Written>;

/// In the order of Layer's bits.
inline constexpr std::tuple layer_table{
    LayerRow{Layer::color, "color", &Frame::color, &rules::Targets::color, "The picture"},
    LayerRow{Layer::depth, "depth", &Frame::depth, &rules::Targets::depth,
             "Distance along the viewing axis, 0 for none"},
    LayerRow{Layer::ids, "ids", &Frame::ids, &rules::Targets::ids,
             "Each triangle's index in its file, -1 for none"},
    LayerRow{Layer::instances, "instances", &Frame::instances, &rules::Targets::instances,
             "Which placed mesh is seen, -1 for none"},
    LayerRow{Layer::normals, "normals", &Frame::normals, &rules::Targets::normals, "Unit normals"},
    LayerRow{Layer::barycentrics, "barycentrics", &Frame::barycentrics, &rules::Targets::barycentrics,
             "The weights of each triangle's corners"},
    LayerRow{Layer::mask, "mask", &Frame::mask, &rules::Targets::mask, "Whether anything is seen"},
    LayerRow{Layer::distance, "distance", &Frame::distance, &rules::Targets::distance,
             "Distance along each ray, 0 for none"},
    LayerRow{Layer::uv, "uv", &Frame::uv, &rules::Targets::uv, "Texture coordinates"},
    LayerRow{Layer::labels, "labels", &Frame::labels, &rules::Targets::labels, "Labels, -1 for none"},
};

inline constexpr std::size_t layer_count = std::tuple_size_v<decltype(layer_table)>;
inline constexpr auto every_layer = static_cast<Layer>((1U << layer_count) - 1);

constexpr Layer layer_at(std::size_t index) { return static_cast<Layer>(1U << index); }
constexpr std::size_t index_of(Layer layer) { return std::countr_zero(static_cast<std::uint32_t>(layer)); }
constexpr bool has(Layer layers, Layer any_of) { return (layers & any_of) != Layer::none; }

/// Calls `visit` with each row.
template <class Visit>
constexpr void for_each_layer(const Visit& visit) {
  std::apply([&](const auto&... rows) { (visit(rows), ...); }, layer_table);
}

template <class Row>
using PixelOf = typename std::remove_cvref_t<Row>::Pixel;

inline constexpr std::array<std::size_t, layer_count> layer_pixel_bytes = std::apply(
    [](const auto&... rows) { return std::array{sizeof(PixelOf<decltype(rows)>)...}; }, layer_table);

static_assert(sizeof(Frame) == layer_count * sizeof(Image<bool>), "each image of a Frame needs a row");
static_assert(std::apply(
                  [](const auto&... rows) {
                    std::size_t index = 0;
                    return ((rows.flag == layer_at(index++)) && ...);
                  },
                  layer_table),
              "the rows must be in the order of Layer's bits");

/// The extensions beside .npy that can hold a layer with these pixels.
template <class Pixel>
inline constexpr std::array<std::string_view, 0> extensions_for{};
template <>
inline constexpr std::array<std::string_view, 3> extensions_for<Color>{".png", ".jpg", ".jpeg"};
template <>
inline constexpr std::array<std::string_view, 3> extensions_for<float>{".exr", ".pfm", ".png"};
template <>
inline constexpr std::array<std::string_view, 3> extensions_for<glm::vec3> = extensions_for<float>;
template <>
inline constexpr std::array<std::string_view, 1> extensions_for<bool>{".png"};
template <>
inline constexpr std::array<std::string_view, 1> extensions_for<std::int32_t>{".png"};
template <>
inline constexpr std::array<std::string_view, 1> extensions_for<glm::vec2>{".exr"};

}  // namespace rastrum
