// The look-ups of gather.hpp for one SIMD target. A record of two or three words is loaded whole, lane
// by lane, and transposed: that takes fewer loads than a gather for each word, and gathers are slow on many
// processors.

#if defined(RASTRUM_SIMD_GATHER_INL_HPP) == defined(HWY_TARGET_TOGGLE)
#ifdef RASTRUM_SIMD_GATHER_INL_HPP
#undef RASTRUM_SIMD_GATHER_INL_HPP
#else
#define RASTRUM_SIMD_GATHER_INL_HPP
#endif

#include <cstring>

#include "simd/vectors-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace rastrum::HWY_NAMESPACE {

/// Hides from the compiler where `values` came from, or it would pick the lanes out of the register one by
/// one, which is several times as slow as loading them.
HWY_INLINE void keep_in_memory(Spilled& values) { asm("" : "+m"(values)); }

HWY_INLINE void spill(Ints values, Spilled& to) {
  to.set(values);
  keep_in_memory(to);
}

/// Lane i is the word at `address(i)`. AVX2's own gather is no faster on any processor that we have timed,
/// and takes twice as long on some.
template <class Address>
HWY_INLINE Ints load_words(const Address& address) {
  const auto word = [&](int lane) HWY_ATTR RASTRUM_INLINE {
    int32_t value;
    std::memcpy(&value, address(lane), sizeof value);
    return value;
  };
#if HWY_TARGET == HWY_AVX2
  return Ints{_mm256_setr_epi32(word(0), word(1), word(2), word(3), word(4), word(5), word(6), word(7))};
#else
  Ints all = splat(word(0));
  for (int lane = 1; lane < lanes; ++lane) all = InsertLane(all, lane, word(lane));
  return all;
#endif
}

/// The word that starts at each of some values.
template <class T>
HWY_INLINE Ints gather_words(const T* values, Ints index) {
#if HWY_TARGET <= HWY_AVX3
  return Ints{_mm512_i32gather_epi32(index.raw, values, sizeof(T))};
#else
  Spilled at;
  spill(index, at);
  return load_words([&](int lane) { return values + at[lane]; });
#endif
}

HWY_INLINE Ints gather(const int32_t* values, Ints index) { return gather_words(values, index); }
HWY_INLINE Floats gather(const float* values, Ints index) { return float_of(gather_words(values, index)); }
HWY_INLINE Ints gather(const uint32_t* values, Ints index) { return gather_words(values, index); }
HWY_INLINE Ints gather(const rules::Rgba* values, Ints index) { return gather_words(values, index); }

#if HWY_TARGET <= HWY_AVX3
/// By permutes: N / 32 of them, and a tree of blends.
template <int N>
HWY_INLINE Ints look_up_words(const int32_t* table, Ints index) {
  if constexpr (N == 16) {
    return Ints{_mm512_permutexvar_epi32(index.raw, LoadU(di, table).raw)};
  } else if constexpr (N == 32) {
    return Ints{_mm512_permutex2var_epi32(LoadU(di, table).raw, index.raw, LoadU(di, table + 16).raw)};
  } else {
    return select(TestBit(index, splat(N / 2)), look_up_words<N / 2>(table + N / 2, index),
                  look_up_words<N / 2>(table, index));
  }
}
#else
template <int N>
HWY_INLINE Ints look_up_words(const int32_t* table, Ints index) {
  if constexpr (N == 2 * lanes) {
    const Ints lane = index & splat(lanes - 1);
    return select(equal(lane, index), permuted(LoadU(di, table), lane),
                  permuted(LoadU(di, table + lanes), lane));
  }
  return gather(table, index);
}
#endif

template <int N>
HWY_INLINE Ints look_up(const int32_t (&table)[N], Ints index) {
  return look_up_words<N>(table, index);
}
template <int N>
HWY_INLINE Floats look_up(const float (&table)[N], Ints index) {
  return float_of(look_up_words<N>(reinterpret_cast<const int32_t*>(table), index));
}

HWY_INLINE Vec3 look_up_bytes(const float (&table)[256], Ints word) {
#if HWY_TARGET <= HWY_AVX3
  const auto channel = [&](int k)
                           HWY_ATTR RASTRUM_INLINE { return look_up(table, shift_right(word, 8 * k)); };
#else
  Spilled words;
  spill(word, words);
  const auto channel = [&](int k) HWY_ATTR RASTRUM_INLINE {
    return float_of(
        load_words([&](int lane) { return &table[reinterpret_cast<const uint8_t*>(&words[lane])[k]]; }));
  };
#endif
  return {channel(0), channel(1), channel(2)};
}

/// Three more bytes must follow the array.
HWY_INLINE Ints gather(const uint8_t* values, Ints index) { return gather_words(values, index) & splat(255); }

/// Each 128 bits of the four, as a matrix by itself.
HWY_INLINE std::array<Ints, 4> transposed(const std::array<Ints, 4>& r) {
  const Keys xy01 = BitCast(dk, InterleaveLower(di, r[0], r[1])),
             xy23 = BitCast(dk, InterleaveLower(di, r[2], r[3]));
  const Keys zw01 = BitCast(dk, InterleaveUpper(di, r[0], r[1])),
             zw23 = BitCast(dk, InterleaveUpper(di, r[2], r[3]));
  return {BitCast(di, InterleaveLower(dk, xy01, xy23)), BitCast(di, InterleaveUpper(dk, xy01, xy23)),
          BitCast(di, InterleaveLower(dk, zw01, zw23)), BitCast(di, InterleaveUpper(dk, zw01, zw23))};
}

/// Each 128 bits of the result are the four words at `address(block)`.
template <class Address>
HWY_INLINE Ints load_blocks(const Address& address) {
  const auto quad = [&](int block)
                        HWY_ATTR RASTRUM_INLINE { return LoadU(hn::Full128<int32_t>(), address(block)); };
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
}

/// Lane i of the result k is word k of the four at `address(i)`.
template <class Address>
HWY_INLINE std::array<Ints, 4> load_transposed(const Address& address) {
  const auto load = [&](int first) HWY_ATTR RASTRUM_INLINE {
    return load_blocks([&](int block) HWY_ATTR RASTRUM_INLINE { return address(first + 4 * block); });
  };
  return transposed({load(0), load(1), load(2), load(3)});
}

using Quad = std::array<int32_t, 4>;

/// The other way. Lane i of the four `words` becomes quads[transposed_place(i)], which must be aligned.
HWY_INLINE void store_transposed(const std::array<Ints, 4>& words, Quad* quads) {
  const std::array<Ints, 4> rows = transposed(words);
  for (std::size_t i = 0; i < 4; ++i) Store(rows[i], di, quads[i * (lanes / 4)].data());
}

constexpr std::size_t transposed_place(std::size_t lane) { return lane % 4 * (lanes / 4) + lane / 4; }

#if HWY_TARGET > HWY_AVX3
/// The same with lane i at quads[i]. Stores take the place of shuffles across 128 bits, which are slow on
/// AMD.
HWY_INLINE void store_quads(const std::array<Ints, 4>& words, Quad* quads) {
#if HWY_TARGET == HWY_AVX2
  const std::array<Ints, 4> rows = transposed(words);
  for (std::size_t i = 0; i < 4; ++i) {
    Store(LowerHalf(dh, rows[i]), dh, quads[i].data());
    Store(UpperHalf(dh, rows[i]), dh, quads[4 + i].data());
  }
#else
  store_transposed(words, quads);
#endif
}
#endif

template <class Record>
HWY_NOINLINE void copy_records(rules::Array<Record> records, Ints index, Quad* copies) {
  Spilled indices;
  indices.set(index);
  for (int lane = 0; lane < lanes; ++lane) {
    copies[lane] = {};
    std::memcpy(&copies[lane], &records[indices[lane]], sizeof(Record));
  }
}

/// The four words at `offsets`, which are taken as unsigned.
HWY_INLINE std::array<Ints, 4> gather_quads(const void* words, Ints offsets) {
  Spilled at;
  spill(offsets, at);
  return load_transposed(
      [&](int lane) { return static_cast<const int32_t*>(words) + static_cast<uint32_t>(at[lane]); });
}

template <class Record>
HWY_INLINE std::array<Ints, 4> gather_records(rules::Array<Record> records, Ints index) {
  constexpr uint32_t words = sizeof(Record) / 4;
  const void* from = records.data;
  std::array<Quad, lanes> copies;
  Ints offsets = times_unsigned(index, words);
  // Four words from the last record would run past the array, and the offsets of a huge one pass 32 bits.
  const auto end = static_cast<int32_t>(std::min<std::size_t>(records.size - 1, UINT32_MAX / words));
  if (HWY_UNLIKELY(any(at_most(splat(end), index)))) {
    copy_records(records, index, copies.data());
    from = copies.data();
    offsets = shift_left(lane_numbers(di), 2);
  }
  return gather_quads(from, offsets);
}

/// Neighbouring lanes mostly share a cache line, so a few of them stand for all.
HWY_INLINE void prefetch(rules::Array<rules::Rgba> values, Ints index) {
  Spilled at;
  spill(index, at);
  for (int lane = 1; lane < lanes; lane += 2) hwy::Prefetch(values.data + at[lane]);
}

/// Three more texels must follow the array.
HWY_INLINE Pair gather_pair(rules::Array<rules::Rgba> values, Ints first, Ints second) {
  const auto words = gather_quads(values.data, first);
  return {words[0],
          HWY_LIKELY(AllTrue(di, second == first + splat(1))) ? words[1] : gather(values.data, second)};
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

/// Nothing is paged on the host.
template <class T>
HWY_INLINE auto fetch(rules::Array<T> values, Ints index) {
  if constexpr (sizeof(T) == sizeof(int32_t)) {
    return gather(values.data, index);
  } else {
    return gather(values, index);
  }
}

}  // namespace rastrum::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
