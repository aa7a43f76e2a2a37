#pragma once

#include "simd/vector-inl.hpp"

namespace rastrum {

/// The same for positions that are equal. Its high bits are the best.
RASTRUM_RULE std::uint64_t hash_position(rules::Vec3 position) {
  const auto mix = [](std::uint64_t hash, float value) {
    // Adding zero turns -0 into 0.
    return (hash ^ hash >> 29 ^ static_cast<std::uint32_t>(rules::bits_of(value + 0.0F))) *
           0x9E3779B97F4A7C15U;
  };
  return mix(mix(mix(0, position.x), position.y), position.z);
}

}  // namespace rastrum
