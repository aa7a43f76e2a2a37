#pragma once

#include <bit>

#include "geometry/color-inl.hpp"
#include "rastrum/image.hpp"

namespace rastrum {

/// The sRGB curve of IEC 61966-2-1, with the same bits on every machine.
const rules::ColorTables& color_tables();

inline rules::LinearColor to_linear(Color color) {
  return decode(color_tables(), std::bit_cast<std::int32_t>(color));
}
inline Color to_srgb(const rules::LinearColor& color) {
  return std::bit_cast<Color>(encode(color_tables(), color));
}

/// The code of a linear value, from 0 to 255 and not rounded. The tables' own values give whole codes.
float srgb_byte_of(float linear);

/// From 0 to 1, without the curve.
inline std::uint8_t unit_to_byte(float value) { return static_cast<std::uint8_t>(rules::to_byte(value)); }

}  // namespace rastrum
