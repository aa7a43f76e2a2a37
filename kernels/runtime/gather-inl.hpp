// The look-ups of rules/gather.hpp for one SIMD target. A record of two or three words is loaded whole, lane
// by lane, and transposed: that takes fewer loads than a gather for each word, and gathers are slow on many
// processors.

#if defined(RASTRUM_RUNTIME_GATHER_INL_HPP) == defined(HWY_TARGET_TOGGLE)
#ifdef RASTRUM_RUNTIME_GATHER_INL_HPP
#undef RASTRUM_RUNTIME_GATHER_INL_HPP
#else
#define RASTRUM_RUNTIME_GATHER_INL_HPP
#endif

#include <cstring>

#include "runtime/vectors-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace rastrum::HWY_NAMESPACE {

HWY_INLINE Floats gather(const float* values, Ints index) { return GatherIndex(df, values, index); }
HWY_INLINE Ints gather(const int32_t* values, Ints index) { return GatherIndex(di, values, index); }
HWY_INLINE Ints gather(const uint32_t* values, Ints index) {
  return BitCast(di, GatherIndex(du, values, index));
}
HWY_INLINE Ints gather(const rules::Rgba* values, Ints index) {
  return gather(reinterpret_cast<const int32_t*>(values), index);
}

/// Three more bytes must follow the array.
HWY_INLINE Ints gather(const uint8_t* values, Ints index) {
  return GatherOffset(di, reinterpret_cast<const int32_t*>(values), index) & splat(255);
}

/// Lane i of the result k is word k of the four at `address(i)`.
template <class Address>
HWY_INLINE std::array<Ints, 4> load_transposed(const Address& address) {
  const hn::Full128<int32_t> dq;
  const auto load = [&](int first) HWY_ATTR RASTRUM_INLINE {
    const auto quad = [&](int block) HWY_ATTR { return LoadU(dq, address(first + 4 * block)); };
#if HWY_TARGET <= HWY_AVX3
    // Each broadcast is a load and a blend, and keeps off the port that shuffles.
    __m512i all = _mm512_broadcast_i32x4(quad(0).raw);
    all = _mm512_mask_broadcast_i32x4(all, 0x00F0, quad(1).raw);
    all = _mm512_mask_broadcast_i32x4(all, 0x0F00, quad(2).raw);
    return Ints{_mm512_mask_broadcast_i32x4(all, 0xF000, quad(3).raw)};
#elif HWY_TARGET == HWY_AVX2
    return Combine(di, quad(1), quad(0));
#else
    return quad(0);
#endif
  };
  const Ints r0 = load(0), r1 = load(1), r2 = load(2), r3 = load(3);
  const Keys xy01 = BitCast(dk, InterleaveLower(di, r0, r1)), xy23 = BitCast(dk, InterleaveLower(di, r2, r3));
  const Keys zw01 = BitCast(dk, InterleaveUpper(di, r0, r1)), zw23 = BitCast(dk, InterleaveUpper(di, r2, r3));
  return {BitCast(di, InterleaveLower(dk, xy01, xy23)), BitCast(di, InterleaveUpper(dk, xy01, xy23)),
          BitCast(di, InterleaveLower(dk, zw01, zw23)), BitCast(di, InterleaveUpper(dk, zw01, zw23))};
}

/// Hides from the compiler where `values` came from, or it would pick the lanes out of the register one by
/// one, which is several times as slow as loading them.
HWY_INLINE void keep_in_memory(Spilled& values) { asm("" : "+m"(values)); }

template <class Record>
HWY_NOINLINE void copy_records(rules::Array<Record> records, const Spilled& indices,
                               std::array<int32_t, 4>* copies) {
  for (int lane = 0; lane < lanes; ++lane)
    std::memcpy(&copies[lane], &records[indices[lane]], sizeof(Record));
}

template <class Record>
HWY_INLINE std::array<Ints, 4> gather_records(rules::Array<Record> records, Ints index) {
  Spilled indices;
  indices.set(index);
  keep_in_memory(indices);
  // Four words from the last record would run past the array.
  if (HWY_UNLIKELY(any(equal(index, splat(static_cast<int32_t>(records.size - 1)))))) {
    std::array<std::array<int32_t, 4>, lanes> copies{};
    copy_records(records, indices, copies.data());
    return load_transposed([&](int lane) { return copies[lane].data(); });
  }
  return load_transposed([&](int lane) {
    return reinterpret_cast<const int32_t*>(records.data + static_cast<uint32_t>(indices[lane]));
  });
}

HWY_INLINE Vec2 gather(rules::Array<rules::Vec2> values, Ints index) {
  const auto words = gather_records(values, index);
  return {float_of(words[0]), float_of(words[1])};
}

HWY_INLINE Vec3 gather(rules::Array<rules::Vec3> values, Ints index) {
  const auto words = gather_records(values, index);
  return {float_of(words[0]), float_of(words[1]), float_of(words[2])};
}

HWY_INLINE Triple<Ints> gather(rules::Array<rules::Corners> values, Ints index) {
  const auto words = gather_records(values, index);
  return {words[0], words[1], words[2]};
}

}  // namespace rastrum::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
