// Unpacks a prepared file's meshlet into the form that the rasterizer reads, a vector at a time.

#if defined(RASTRUM_GEOMETRY_PACKED_UNPACK_INL_HPP) == defined(HWY_TARGET_TOGGLE)
#ifdef RASTRUM_GEOMETRY_PACKED_UNPACK_INL_HPP
#undef RASTRUM_GEOMETRY_PACKED_UNPACK_INL_HPP
#else
#define RASTRUM_GEOMETRY_PACKED_UNPACK_INL_HPP
#endif

#include "geometry/packed/packed_mesh.hpp"
#include "simd/gather-inl.hpp"
#include "simd/runs-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace rastrum::HWY_NAMESPACE {

/// How each lane finds its field within the 16 bytes that it shares with three neighbours: which four bytes
/// to take, and how far to shift them (after Willhalm et al., "SIMD-Scan", 2009).
struct alignas(64) FieldLanes {
  std::array<int32_t, 16> bytes, shifts;
};

inline constexpr auto field_lanes = [] {
  std::array<FieldLanes, 33> by_width{};
  for (int width = 0; width <= 32; ++width) {
    for (int lane = 0; lane < 16; ++lane) {
      const int bit = lane * width, loaded_from = lane / 4 * 4 * width / 8;
      by_width[width].bytes[lane] = (bit / 8 - loaded_from) * 0x01010101 + 0x03020100;
      by_width[width].shifts[lane] = bit % 8;
    }
  }
  return by_width;
}();

/// Calls `visit(first, values)` for each vector of the first `count` values of a list, with their fields
/// shifted left and the base added.
template <class Visit>
HWY_INLINE void unpack_list(const packed::PackedMeshlet& meshlet, packed::List list, std::size_t count,
                            int shift, const Visit& visit) {
  const std::size_t width = meshlet.header().widths[list];
  const FieldLanes& where = field_lanes[width];
  const auto mask = Set(du, static_cast<uint32_t>((uint64_t{1} << width) - 1)),
             base = Set(du, meshlet.header().bases[list]);
  const uint8_t* fields = meshlet.fields(list);
  for (std::size_t first = 0; first < count; first += lanes) {
    // Eight fields are a whole number of bytes, so the pattern repeats from there.
    const std::size_t phase = lanes >= 8 ? 0 : first % 8;
    const uint8_t* eight = fields + first / 8 * width;
    const Ints loaded = load_blocks([&](std::size_t block) HWY_ATTR RASTRUM_INLINE {
      return reinterpret_cast<const int32_t*>(eight + (phase + 4 * block) * width / 8);
    });
    const auto words = BitCast(du, TableLookupBytes(loaded, Load(di, &where.bytes[phase])));
    visit(first, base + ShiftLeftSame(words >> BitCast(du, Load(di, &where.shifts[phase])) & mask, shift));
  }
}

// Each of the following may write anything after its values, up to a whole vector.

/// Writes the x of all vertices, then their y, then their z, as MeshletData has them.
HWY_INLINE void unpack_positions(const packed::PackedMeshlet& meshlet, float* to) {
  const std::size_t count = meshlet.vertex_count();
  for (const packed::List axis : {packed::x_bits, packed::y_bits, packed::z_bits}) {
    unpack_list(meshlet, axis, count, meshlet.header().shifts[axis],
                [&](std::size_t first, auto bits)
                    HWY_ATTR RASTRUM_INLINE { StoreU(BitCast(df, bits), df, to + axis * count + first); });
  }
}

/// Writes each vertex's word of MeshArrays::smooth_normals.
HWY_INLINE void unpack_smooth_words(const packed::PackedMeshlet& meshlet, uint32_t* to) {
  unpack_list(meshlet, packed::normal_low, meshlet.vertex_count(), 0,
              [&](std::size_t first, auto low) HWY_ATTR RASTRUM_INLINE { StoreU(low, du, to + first); });
  unpack_list(meshlet, packed::normal_high, meshlet.vertex_count(), 0,
              [&](std::size_t first, auto high) HWY_ATTR RASTRUM_INLINE {
                StoreU(LoadU(du, to + first) | hn::ShiftLeft<packed::normal_low_bits>(high), du, to + first);
              });
}

/// Writes PackedMeshlet::id() of each triangle. Returns whether all are below `limit`.
HWY_INLINE bool unpack_ids(const packed::PackedMeshlet& meshlet, uint32_t limit, uint32_t* to) {
  const auto count = static_cast<int>(meshlet.triangle_count());
  const int runs = meshlet.header().id_runs;
  alignas(64) std::array<uint32_t, 256 + lanes> offsets;
  unpack_list(meshlet, packed::triangle_ids, runs, 0,
              [&](std::size_t first, auto values)
                  HWY_ATTR RASTRUM_INLINE { Store(values, du, &offsets[first]); });
  // The runs of a vector of triangles are neighbours, so a load and a permute spread their offsets over it.
  Mask is_beyond = first_lanes(0);
  int started = 0;
  for (int first = 0; first < count; first += lanes) {
    const auto starts = static_cast<uint32_t>(packed::word_at(meshlet.id_starts() + first / 8) >> first % 8) &
                        ((1U << std::min(lanes, count - first)) - 1);
    const int run = started + static_cast<int>(starts & 1) - 1;
    if (run < 0) return false;
    const auto offset =
        BitCast(du, permuted(BitCast(di, LoadU(du, &offsets[run])), bits_up_to_lane(starts & ~1U)));
    const Ints ids = BitCast(di, offset + BitCast(du, lane_numbers(di) + splat(first)));
    StoreU(BitCast(du, ids), du, to + first);
    is_beyond = either(is_beyond, but_not(first_lanes(count - first), less_unsigned(ids, limit)));
    started += std::popcount(starts);
  }
  return started == runs && !any(is_beyond);
}

/// Writes a byte for each corner, as MeshletData has them.
HWY_INLINE void unpack_corners(const packed::PackedMeshlet& meshlet, uint8_t* to) {
  const hn::Repartition<uint8_t, decltype(di)> bytes;
  const std::size_t quarter = meshlet.corner_quarter(), step = sizeof(Ints);
  const uint8_t* from = meshlet.corners();
  const auto load = [&](std::size_t at) HWY_ATTR { return BitCast(di, LoadU(bytes, from + at)); };
  for (std::size_t i = 0; i < 3 * quarter; i += step)
    StoreU(BitCast(bytes, load(i) & splat(0x3F3F3F3F)), bytes, to + i);
  for (std::size_t i = 0; i < quarter; i += step) {
    const Ints spread = (shift_right(load(i), 6) & splat(0x03030303)) |
                        (shift_right(load(quarter + i), 4) & splat(0x0C0C0C0C)) |
                        (shift_right(load(2 * quarter + i), 2) & splat(0x30303030));
    StoreU(BitCast(bytes, spread), bytes, to + 3 * quarter + i);
  }
}

}  // namespace rastrum::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
