// A double in each lane, which takes two vectors.

#if defined(RASTRUM_SIMD_DOUBLES_INL_HPP) == defined(HWY_TARGET_TOGGLE)
#ifdef RASTRUM_SIMD_DOUBLES_INL_HPP
#undef RASTRUM_SIMD_DOUBLES_INL_HPP
#else
#define RASTRUM_SIMD_DOUBLES_INL_HPP
#endif

#include "simd/lanes-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace rastrum::HWY_NAMESPACE {

constexpr hn::ScalableTag<double> dd;
constexpr hn::Half<hn::ScalableTag<float>> dhf;
using HalfDoubles = hn::Vec<decltype(dd)>;

struct Doubles {
  HalfDoubles low, high;
};

HWY_INLINE Doubles splat(double value) { return {Set(dd, value), Set(dd, value)}; }
HWY_INLINE Doubles operator+(Doubles a, Doubles b) { return {a.low + b.low, a.high + b.high}; }
HWY_INLINE Doubles operator-(Doubles a, Doubles b) { return {a.low - b.low, a.high - b.high}; }
HWY_INLINE Doubles operator*(Doubles a, Doubles b) { return {a.low * b.low, a.high * b.high}; }
HWY_INLINE Doubles operator/(Doubles a, Doubles b) { return {a.low / b.low, a.high / b.high}; }
RASTRUM_WITH_ONE_VALUE(Doubles, double, +)
RASTRUM_WITH_ONE_VALUE(Doubles, double, -)
RASTRUM_WITH_ONE_VALUE(Doubles, double, *)
RASTRUM_WITH_ONE_VALUE(Doubles, double, /)
HWY_INLINE Doubles lesser(Doubles a, Doubles b) { return {lesser(a.low, b.low), lesser(a.high, b.high)}; }
HWY_INLINE Doubles greater(Doubles a, Doubles b) { return {greater(a.low, b.low), greater(a.high, b.high)}; }
HWY_INLINE Doubles magnitude(Doubles a) { return {Abs(a.low), Abs(a.high)}; }
HWY_INLINE Doubles square_root(Doubles a) { return {Sqrt(a.low), Sqrt(a.high)}; }

HWY_INLINE Doubles widen(Floats a) {
  return {PromoteTo(dd, LowerHalf(dhf, a)), PromoteTo(dd, UpperHalf(dhf, a))};
}
HWY_INLINE Doubles widen(Ints a) {
  return {PromoteTo(dd, LowerHalf(dh, a)), PromoteTo(dd, UpperHalf(dh, a))};
}

HWY_INLINE Floats narrow(Doubles a) {
#if HWY_TARGET == HWY_EMU128
  // Highway's own stops at the largest float, where a processor goes on to infinity.
  std::array<float, lanes> values{};
  for (int i = 0; i < key_lanes; ++i) {
    values[i] = rules::narrow(ExtractLane(a.low, i));
    values[key_lanes + i] = rules::narrow(ExtractLane(a.high, i));
  }
  return LoadU(df, values.data());
#else
  return Combine(df, DemoteTo(dhf, a.high), DemoteTo(dhf, a.low));
#endif
}

HWY_INLINE Ints truncate(Doubles a) { return Combine(di, DemoteTo(dh, a.high), DemoteTo(dh, a.low)); }
HWY_INLINE Ints round_to_int(Doubles a) { return truncate({Round(a.low), Round(a.high)}); }

HWY_INLINE Mask join_masks(hn::Mask<decltype(dd)> low, hn::Mask<decltype(dd)> high) {
#if HWY_TARGET <= HWY_AVX3
  return Mask{_mm512_kunpackb(high.raw, low.raw)};
#else
  return MaskFromVec(ConcatEven(di, BitCast(di, VecFromMask(dd, high)), BitCast(di, VecFromMask(dd, low))));
#endif
}

HWY_INLINE Mask less(Doubles a, Doubles b) { return join_masks(a.low < b.low, a.high < b.high); }
HWY_INLINE Mask at_most(Doubles a, Doubles b) { return join_masks(a.low <= b.low, a.high <= b.high); }

HWY_INLINE Doubles select(Mask mask, Doubles yes, Doubles no) {
#if HWY_TARGET <= HWY_AVX3
  const hn::Mask<decltype(dd)> low{static_cast<__mmask8>(mask.raw)},
      high{static_cast<__mmask8>(mask.raw >> 8)};
#else
  const Ints bits = VecFromMask(di, mask);
  const auto low = MaskFromVec(BitCast(dd, PromoteTo(dk, LowerHalf(dh, bits)))),
             high = MaskFromVec(BitCast(dd, PromoteTo(dk, UpperHalf(dh, bits))));
#endif
  return {IfThenElse(low, yes.low, no.low), IfThenElse(high, yes.high, no.high)};
}

}  // namespace rastrum::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
