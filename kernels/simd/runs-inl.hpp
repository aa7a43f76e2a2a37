// The runs of runs.hpp for one SIMD target. They are packed side by side, so those of a vector of
// samples are neighbours, and a load and a permute spread a value over it.

#if defined(RASTRUM_SIMD_RUNS_INL_HPP) == defined(HWY_TARGET_TOGGLE)
#ifdef RASTRUM_SIMD_RUNS_INL_HPP
#undef RASTRUM_SIMD_RUNS_INL_HPP
#else
#define RASTRUM_SIMD_RUNS_INL_HPP
#endif

#include <utility>

#include "simd/vectors-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace rastrum::HWY_NAMESPACE {

struct RunIndex {
  int first;
  Ints offsets;  ///< from the first run, and less than `lanes`

  HWY_INLINE Ints pick(const int32_t* column) const { return permuted(LoadU(di, column + first), offsets); }
};

/// In each lane, how many of `bits` are set up to its own.
HWY_INLINE Ints bits_up_to_lane(uint32_t bits) {
  static constexpr auto sums = [] {
    std::array<std::array<uint8_t, 16>, 256> all{};
    for (uint32_t byte = 0; byte < all.size(); ++byte) {
      for (int lane = 0; lane < 16; ++lane)
        all[byte][lane] = static_cast<uint8_t>(std::popcount(byte & ((2U << lane) - 1)));
    }
    return all;
  }();
  const Ints low = load_bytes(sums[bits & 255].data());
  if constexpr (lanes <= 8) return low;
  return low + Combine(di, LowerHalf(dh, load_bytes(sums[bits >> 8].data())), Zero(dh));
}

template <int N>
class Runs {
 public:
  template <class Value>
  HWY_INLINE Runs(uint32_t chosen, const Mask* own, const Value& value_at) {
    const Ints numbers = lane_numbers(di), left_neighbours = (numbers - splat(1)) & splat(lanes - 1);
    Ints last = splat(-1);
    int count = 0;
    for (; chosen != 0; chosen &= chosen - 1) {
      const int i = std::countr_zero(chosen);
      const Ints values = select(own[i], value_at(i), splat(-1)), rotated = permuted(values, left_neighbours);
      const uint32_t starts =
          lane_bits(but_not(own[i], equal(values, select(first_lanes(1), last, rotated))));
      const bool continues = count != 0 && (starts & 1) == 0;
      indices_[i] = {count - (continues ? 1 : 0),
                     bits_up_to_lane(continues ? starts : starts & (starts - 1))};
      const Packing pack(starts);
      pack(values, &values_[count]);
      count += pack.count();
      last = rotated;
    }
    StoreU(splat(values_[0]), di, &values_[count]);
    vectors_ = (count + lanes - 1) / lanes;
  }

  template <class Visit>
  HWY_INLINE void for_each(const Visit& visit) const {
    RASTRUM_ROLLED
    for (int j = 0; j < vectors_; ++j) visit(j, Load(di, &values_[j * lanes]));
  }

  HWY_INLINE rules::Array<int32_t> values() const {
    return {values_, static_cast<std::size_t>(vectors_) * lanes};
  }
  HWY_INLINE RunIndex operator[](int i) const { return indices_[i]; }
  HWY_INLINE Ints value(RunIndex index) const { return index.pick(values_); }

 private:
  alignas(sizeof(Ints)) int32_t values_[(N + 1) * lanes];
  RunIndex indices_[N];
  int vectors_;
};

template <class T, int N>
struct PerVector : std::array<T, N> {};

template <class T, int N>
class PerRun {
 public:
  HWY_INLINE void set(int j, const T& value) { set(j, value, Words()); }
  HWY_INLINE T get(int j) const { return read(Vector{j}, Words()); }
  HWY_INLINE rules::WordColumns columns() { return {columns_, std::size_t{N} * lanes}; }
  HWY_INLINE T operator[](RunIndex index) const { return read(index, Words()); }

 private:
  static constexpr std::size_t words = sizeof(T) / (lanes * sizeof(int32_t));
  /// With constant offsets, a T stays in registers, and the words that are not used are not read.
  using Words = std::make_index_sequence<words>;

  struct Vector {
    int j;

    HWY_INLINE Ints pick(const int32_t* column) const { return Load(di, &column[j * lanes]); }
  };

  static HWY_INLINE Ints word_of(const T& value, std::size_t k) {
    Ints word;
    std::memcpy(static_cast<void*>(&word), reinterpret_cast<const char*>(&value) + k * sizeof word,
                sizeof word);
    return word;
  }

  static HWY_INLINE void set_word(T& value, std::size_t k, Ints word) {
    std::memcpy(reinterpret_cast<char*>(&value) + k * sizeof word, &word, sizeof word);
  }

  template <std::size_t... K>
  HWY_INLINE void set(int j, const T& value, std::index_sequence<K...> /*words*/) {
    (Store(word_of(value, K), di, &columns_[K][j * lanes]), ...);
  }

  template <class Index, std::size_t... K>
  HWY_INLINE T read(Index index, std::index_sequence<K...> /*words*/) const {
    T value;
    (set_word(value, K, index.pick(columns_[K])), ...);
    return value;
  }

  alignas(sizeof(Ints)) int32_t columns_[words][N * lanes];
};

}  // namespace rastrum::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
