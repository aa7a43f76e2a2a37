#pragma once

// An entry of the visibility buffer (Burns and Hunt, "The visibility buffer: a cache-friendly approach to
// deferred shading", 2013): it says which triangle a sample shows, and every layer is made from that later.

#include "simd/scalar.hpp"

namespace rastrum::rules {

/// Depth bits above, the element's number below. The depth test keeps the smallest, so it is one minimum,
/// and neither the order of drawing nor a tie can change a pixel.
using Key = int64_t;
/// The bits of the largest double, so that keys order as doubles too.
inline constexpr Key empty_key = 0x7FEFFFFFFFFFFFFF;
inline constexpr int32_t clear_depth = empty_key >> 32;

/// What a key's depth bits stand for. depth-inl.hpp has both encodings.
enum class DepthKind {
  eye,  ///< the distance along the camera's axis, which a scene's triangles have
  ndc,  ///< z/w from -1 to 1, which the caller's own clip positions have
};

RASTRUM_RULE Key make_key(int32_t depth_bits, uint32_t id) {
  assert(depth_bits >= 0);
  return static_cast<Key>(static_cast<uint64_t>(depth_bits) << 32 | id);
}
RASTRUM_RULE int32_t depth_bits_of(Key key) { return static_cast<int32_t>(key >> 32); }
RASTRUM_RULE uint32_t id_of(Key key) { return static_cast<uint32_t>(key); }

/// The order of keys that may be of different groups of instances.
RASTRUM_RULE bool is_before(Key key, Key group, Key other, Key other_group) {
  return group == other_group || depth_bits_of(key) != depth_bits_of(other) ? key < other
                                                                            : group < other_group;
}

}  // namespace rastrum::rules
