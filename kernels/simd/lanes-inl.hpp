// The operations of scalar.hpp for one SIMD target. It has Highway's toggling guard, and so is compiled once
// for each target.

#if defined(RASTRUM_SIMD_LANES_INL_HPP) == defined(HWY_TARGET_TOGGLE)
#ifdef RASTRUM_SIMD_LANES_INL_HPP
#undef RASTRUM_SIMD_LANES_INL_HPP
#else
#define RASTRUM_SIMD_LANES_INL_HPP
#endif

#include <hwy/cache_control.h>
#include <hwy/highway.h>
#include <array>
#include <bit>
#include <cstring>

HWY_BEFORE_NAMESPACE();
namespace rastrum::HWY_NAMESPACE {

namespace hn = hwy::HWY_NAMESPACE;

constexpr hn::ScalableTag<float> df;
constexpr hn::ScalableTag<int32_t> di;
constexpr hn::ScalableTag<uint32_t> du;
constexpr hn::ScalableTag<int64_t> dk;
constexpr hn::Half<hn::ScalableTag<int32_t>> dh;
constexpr int lanes = static_cast<int>(hn::MaxLanes(di));
constexpr int key_lanes = lanes / 2;

// On NEON, `{}` leaves these undefined and not zero.
using Floats = hn::Vec<decltype(df)>;
using Ints = hn::Vec<decltype(di)>;
using Keys = hn::Vec<decltype(dk)>;
using Mask = hn::Mask<decltype(di)>;

HWY_INLINE Floats splat(float value) { return Set(df, value); }
HWY_INLINE Ints splat(int32_t value) { return Set(di, value); }
HWY_INLINE Ints lesser(Ints a, Ints b) { return Min(a, b); }
HWY_INLINE Ints greater(Ints a, Ints b) { return Max(a, b); }

/// Only x86's own instructions treat NaN and the zeros as a < b ? a : b does.
constexpr bool is_x86 = HWY_ARCH_X86 && HWY_TARGET != HWY_EMU128;
template <class V>
HWY_INLINE V lesser(V a, V b) {
  return is_x86 ? Min(a, b) : IfThenElse(a < b, a, b);
}
template <class V>
HWY_INLINE V greater(V a, V b) {
  return is_x86 ? Max(a, b) : IfThenElse(a > b, a, b);
}

HWY_INLINE Floats select(Mask m, Floats yes, Floats no) { return IfThenElse(RebindMask(df, m), yes, no); }
HWY_INLINE Ints select(Mask m, Ints yes, Ints no) { return IfThenElse(m, yes, no); }
HWY_INLINE Mask less(Floats a, Floats b) { return RebindMask(di, a < b); }
HWY_INLINE Mask less(Ints a, Ints b) { return a < b; }
HWY_INLINE Mask at_most(Floats a, Floats b) { return RebindMask(di, a <= b); }
HWY_INLINE Mask at_most(Ints a, Ints b) { return Not(b < a); }
HWY_INLINE Mask equal(Ints a, Ints b) { return a == b; }
HWY_INLINE Mask both(Mask a, Mask b) { return And(a, b); }
HWY_INLINE Mask either(Mask a, Mask b) { return Or(a, b); }
HWY_INLINE Mask but_not(Mask a, Mask b) { return AndNot(b, a); }
HWY_INLINE Mask negated(Mask a) { return Not(a); }
HWY_INLINE Ints all_bits(Mask mask) { return VecFromMask(di, mask); }
HWY_INLINE bool any(Mask mask) { return !AllFalse(di, mask); }
HWY_INLINE Floats clamp(Floats value, Floats low, Floats high) { return lesser(greater(value, low), high); }
HWY_INLINE Ints clamp(Ints value, Ints low, Ints high) { return lesser(greater(value, low), high); }
HWY_INLINE Floats square_root(Floats value) { return Sqrt(value); }
HWY_INLINE Floats round_down(Floats value) { return Floor(value); }
HWY_INLINE Ints shift_left(Ints value, int bits) { return ShiftLeftSame(value, bits); }
HWY_INLINE Ints shift_right_unsigned(Ints value, int bits) {
  return BitCast(di, ShiftRightSame(BitCast(du, value), bits));
}
HWY_INLINE Ints minus_unsigned(Ints a, uint32_t b) { return BitCast(di, BitCast(du, a) - Set(du, b)); }
HWY_INLINE Ints times_unsigned(Ints a, uint32_t b) { return BitCast(di, BitCast(du, a) * Set(du, b)); }
HWY_INLINE Mask less_unsigned(Ints a, uint32_t b) { return RebindMask(di, BitCast(du, a) < Set(du, b)); }
HWY_INLINE Ints shift_right(Ints value, int bits) { return ShiftRightSame(value, bits); }
HWY_INLINE Floats magnitude(Floats value) { return Abs(value); }
HWY_INLINE Ints magnitude(Ints value) { return Abs(value); }
HWY_INLINE Floats to_float(Ints value) { return ConvertTo(df, value); }
HWY_INLINE Ints bits_of(Floats value) { return BitCast(di, value); }
HWY_INLINE Floats float_of(Ints bits) { return BitCast(df, bits); }

#define RASTRUM_WITH_ONE_VALUE(Lanes, One, op)                           \
  HWY_INLINE Lanes operator op(Lanes a, One b) { return a op splat(b); } \
  HWY_INLINE Lanes operator op(One a, Lanes b) { return splat(a) op b; }
RASTRUM_WITH_ONE_VALUE(Floats, float, +)
RASTRUM_WITH_ONE_VALUE(Floats, float, -)
RASTRUM_WITH_ONE_VALUE(Floats, float, *)
RASTRUM_WITH_ONE_VALUE(Floats, float, /)

/// The value fits, so NearestInt's saturation is not needed.
HWY_INLINE Ints round_to_int(Floats value) {
#if HWY_TARGET <= HWY_AVX3
  return Ints{_mm512_cvtps_epi32(value.raw)};
#elif HWY_TARGET == HWY_AVX2
  return Ints{_mm256_cvtps_epi32(value.raw)};
#else
  return NearestInt(value);
#endif
}

/// 0, 1, 2 and so on. Highway's Iota fills an array at run time, and the load then stalls.
template <class D>
HWY_INLINE hn::Vec<D> lane_numbers(D d) {
  alignas(64) static constexpr std::array<hn::TFromD<D>, 16> numbers{0, 1, 2,  3,  4,  5,  6,  7,
                                                                     8, 9, 10, 11, 12, 13, 14, 15};
  return Load(d, numbers.data());
}

HWY_INLINE Mask first_lanes(int count) { return lane_numbers(di) < splat(count); }

HWY_INLINE Ints load_bytes(const uint8_t* bytes) {
  return PromoteTo(di, LoadU(hn::Rebind<uint8_t, decltype(di)>(), bytes));
}

/// Lane i is lane `from[i]` of `values`.
HWY_INLINE Ints permuted(Ints values, Ints from) {
  return TableLookupLanes(values, IndicesFromVec(di, from));
}

/// One bit a lane.
HWY_INLINE uint32_t lane_bits(Mask mask) {
#if HWY_TARGET <= HWY_AVX3
  return mask.raw;
#else
  std::array<uint8_t, 8> bytes{};
  StoreMaskBits(di, mask, bytes.data());
  return bytes[0];
#endif
}

/// Calls `visit` with the index of each set bit.
template <class Visit>
HWY_INLINE void for_each_lane(uint32_t bits, const Visit& visit) {
  for (; bits != 0; bits &= bits - 1) visit(std::countr_zero(bits));
}

/// Writes the chosen lanes of vectors side by side, and anything after them up to a whole vector.
class Packing {
 public:
  HWY_INLINE explicit Packing(uint32_t chosen) : chosen_(chosen) {}

  HWY_INLINE int count() const { return std::popcount(chosen_); }

  HWY_INLINE void operator()(Ints values, int32_t* to) const {
#if HWY_TARGET <= HWY_AVX3
    const auto bytes = std::bit_cast<std::array<uint8_t, 8>>(uint64_t{chosen_});
    StoreU(CompressBits(values, bytes.data()), di, to);
#else
    // Highway 1.0's own table is copied to the stack at every call.
    static constexpr auto orders = [] {
      std::array<std::array<uint8_t, lanes>, 1 << lanes> all{};
      for (uint32_t bits = 0; bits < all.size(); ++bits) {
        for (uint32_t left = bits, i = 0; left != 0; left &= left - 1)
          all[bits][i++] = static_cast<uint8_t>(std::countr_zero(left));
      }
      return all;
    }();
    StoreU(permuted(values, load_bytes(orders[chosen_].data())), di, to);
#endif
  }

 private:
  uint32_t chosen_;
};

/// A vector's lanes in memory.
struct alignas(64) Spilled : std::array<int32_t, lanes> {
  HWY_INLINE void set(Ints values) {
#if HWY_TARGET <= HWY_AVX3
    // Skylake is slow to forward a load from the upper half of a 64-byte store.
    Store(LowerHalf(dh, values), dh, this->data());
    Store(UpperHalf(dh, values), dh, this->data() + key_lanes);
#else
    Store(values, di, this->data());
#endif
  }
};

HWY_INLINE int32_t first_of(Mask chosen, Ints values) {
  Spilled all;
  all.set(values);
  return all[std::countr_zero(lane_bits(chosen)) & (lanes - 1)];
}

/// Writes the first `count` lanes, and nothing beyond them.
HWY_INLINE void store_first(Ints values, int count, int32_t* to) {
  if (count == lanes) return StoreU(values, di, to);
  Spilled all;
  all.set(values);
  std::memcpy(to, all.data(), count * sizeof *to);
}

/// Two 16-bit numbers in each lane.
HWY_INLINE Ints pair_of(Ints low, Ints high) { return (low & splat(0xFFFF)) | shift_left(high, 16); }

/// The sum of the products of two pairs of signed numbers.
HWY_INLINE Ints dot_pairs(Ints a, Ints b) {
#if HWY_TARGET <= HWY_AVX3
  return Ints{_mm512_madd_epi16(a.raw, b.raw)};
#elif HWY_TARGET == HWY_AVX2
  return Ints{_mm256_madd_epi16(a.raw, b.raw)};
#else
  const auto low = [](Ints pair) HWY_ATTR { return shift_right(shift_left(pair, 16), 16); };
  return low(a) * low(b) + shift_right(a, 16) * shift_right(b, 16);
#endif
}

HWY_INLINE Ints times_short(Ints a, Ints b) {
  return HWY_ARCH_X86 && HWY_TARGET <= HWY_AVX2 ? dot_pairs(a & splat(0xFFFF), b) : a * b;
}

/// The two halves of a vector of keys, from their place in memory.
struct KeyHalves {
  Ints depth_bits, id;
};

HWY_INLINE KeyHalves load_keys(const int64_t* keys) {
  const Ints low = BitCast(di, LoadU(dk, keys)), high = BitCast(di, LoadU(dk, keys + key_lanes));
  return {ConcatOdd(di, high, low), ConcatEven(di, high, low)};
}

/// Each half by itself, wrapping around.
HWY_INLINE Ints minus_pairs(Ints a, Ints b) {
  const hn::Repartition<uint16_t, decltype(di)> halves;
  return BitCast(di, BitCast(halves, a) - BitCast(halves, b));
}

/// The lesser of each unsigned part of the lanes.
template <class Part>
HWY_INLINE Ints least_parts(Ints a, Ints b) {
  const hn::Repartition<Part, decltype(di)> parts;
  return BitCast(di, Min(BitCast(parts, a), BitCast(parts, b)));
}

HWY_INLINE Ints least_bytes(Ints a, Ints b) { return least_parts<uint8_t>(a, b); }

}  // namespace rastrum::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
