#include "gradients/cpu/bin_sums.hpp"

// Highway includes this file again for each target.
#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "gradients/cpu/bin_sums.cpp"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace rastrum::gradients::cpu::HWY_NAMESPACE {

namespace hn = hwy::HWY_NAMESPACE;

constexpr hn::Full128<int32_t> d_quad;

/// Calls `visit(start, bits)` for each term, with its values in the places of their sums and 0 in the others.
template <class Visit>
HWY_INLINE void for_each_term(const BinSums& bin, const Visit& visit) {
  const uint32_t count = bin.round.count, first_vertex = bin.first_vertex;
  const std::array<int32_t, 4> words{1, 2, 3, 3},
      kept{-1, count > 1 ? -1 : 0, count == 3 ? -1 : 0, count == 4 ? -1 : 0};
  bin.terms.for_each_block(bin.bin, [&](std::span<const Term> block) HWY_ATTR {
    const Visit own = visit;
    const auto order = SetTableIndices(d_quad, words.data());
    const auto mask = LoadU(d_quad, kept.data());
    for (const Term& term : block)
      own(std::size_t{4} * (term.vertex - first_vertex),
          TableLookupLanes(LoadU(d_quad, reinterpret_cast<const int32_t*>(&term)), order) & mask);
  });
}

/// Sets the scales, and returns whether all terms are finite.
HWY_INLINE bool measure_terms(const BinSums& bin) {
  int32_t* const scales = bin.sums.scales;
  // Floats without their signs are in the order of their bits.
  for_each_term(bin, [scales](std::size_t start, auto bits) HWY_ATTR {
    StoreU(Max(LoadU(d_quad, scales + start), bits & Set(d_quad, INT32_MAX)), d_quad, scales + start);
  });
  int32_t least = 0;
  for (int32_t& scale : std::span(scales, std::size_t{4} * bin.vertex_count)) {
    scale = -exponent_of(float_of(scale));
    least = std::min(least, scale);
  }
  return least != -Sums::not_finite;
}

HWY_INLINE void add_finite_terms(const BinSums& bin) {
  for_each_term(bin, [sums = bin.sums](std::size_t start, auto bits) HWY_ATTR {
    const hn::CappedTag<double, 4> dd;
    const hn::RebindToSigned<decltype(dd)> dk;
    const hn::Rebind<int32_t, decltype(dd)> di;
    const hn::Rebind<float, decltype(dd)> df;
    std::array<int32_t, 4> values;
    StoreU(bits, d_quad, values.data());
    for (std::size_t k = 0; k < 4; k += MaxLanes(dd)) {
      // A sum of zeros has no units, and any finite gain will do for it.
      const auto exponent =
          Min(LoadU(di, sums.scales + start + k) + Set(di, 1022 + sums.bits + 1023), Set(di, 2046));
      const auto gain = BitCast(dd, hn::ShiftLeft<52>(PromoteTo(dk, exponent))),
                 shift = Set(dd, rounding_shift);
      const auto rounded = PromoteTo(dd, BitCast(df, LoadU(di, &values[k]))) * gain + shift;
      auto* totals = reinterpret_cast<int64_t*>(sums.totals + start + k);
      StoreU(LoadU(dk, totals) + (BitCast(dk, rounded) - BitCast(dk, shift)), dk, totals);
    }
  });
}

/// Returns false if it has only set the scales, because a term is not finite.
bool add_in_vectors(const BinSums& bin) {
  if (!measure_terms(bin)) return false;
  add_finite_terms(bin);
  return true;
}

}  // namespace rastrum::gradients::cpu::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace rastrum::gradients::cpu {

HWY_EXPORT(add_in_vectors);

namespace {

/// For sums that one thread owns.
struct NoAtomics {
  static void add(uint64_t* target, uint64_t value) { *target += value; }
  static void lower(int32_t* target, int32_t value) { *target = std::min(*target, value); }
};

}  // namespace

void add_terms_of_bin(const BinSums& bin) {
  if (HWY_DYNAMIC_DISPATCH(add_in_vectors)(bin)) return;
  bin.terms.for_each_block(bin.bin, [&](std::span<const Term> block) {
    for (const Term& term : block)
      bin.round.add(bin.sums, std::size_t{4} * (term.vertex - bin.first_vertex), term.values, NoAtomics{});
  });
}

}  // namespace rastrum::gradients::cpu
#endif
