// Writes a vector of pixels to each kind of layer.

#if defined(RASTRUM_SHADE_CPU_PIXEL_RUN_INL_HPP) == defined(HWY_TARGET_TOGGLE)
#ifdef RASTRUM_SHADE_CPU_PIXEL_RUN_INL_HPP
#undef RASTRUM_SHADE_CPU_PIXEL_RUN_INL_HPP
#else
#define RASTRUM_SHADE_CPU_PIXEL_RUN_INL_HPP
#endif

#include <cstring>

#include "shade/cpu/rules-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace rastrum::cpu::HWY_NAMESPACE {

using namespace rastrum::HWY_NAMESPACE;

/// The place of up to a vector of neighbouring pixels, for write_layers().
struct PixelRun {
  std::size_t first;
  int count;
  /// Past the cache, since nothing here reads a layer again. But a gather waits for every such store to land,
  /// which takes longer than shading a vector.
  bool streamed;

  HWY_INLINE void write(float* layer, Floats values) const { write_words(layer, bits_of(values)); }
  HWY_INLINE void write(int32_t* layer, Ints values) const { write_words(layer, values); }
  HWY_INLINE void write(rules::Rgba* layer, Ints values) const { write_words(layer, values); }

  HWY_INLINE void write(uint8_t* layer, Mask values) const {
    const hn::Rebind<uint8_t, decltype(di)> bytes;
    std::array<uint8_t, lanes> all;
    StoreU(DemoteTo(bytes, IfThenElseZero(values, splat(1))), bytes,
           count == lanes ? layer + first : all.data());
    if (count != lanes) std::memcpy(layer + first, all.data(), count);
  }

  HWY_INLINE void write(rules::Vec2* layer, const Vec2& values) const {
    alignas(64) std::array<int32_t, std::size_t{2} * lanes> words;
    StoreInterleaved2(bits_of(values.x), bits_of(values.y), di, words.data());
    write_records(layer, words);
  }

  HWY_INLINE void write(rules::Vec3* layer, const Vec3& values) const {
    alignas(64) std::array<int32_t, std::size_t{3} * lanes> words;
    StoreInterleaved3(bits_of(values.x), bits_of(values.y), bits_of(values.z), di, words.data());
    write_records(layer, words);
  }

  HWY_INLINE void write(rules::ColorSum* layer, const ColorSum& sum) const {
    std::array<rules::ColorSum, lanes> all;
    StoreInterleaved4(sum.r, sum.g, sum.b, sum.hits, di, reinterpret_cast<int32_t*>(all.data()));
    std::memcpy(layer + first, all.data(), count * sizeof *layer);
  }

  HWY_INLINE ColorSum read(const rules::ColorSum* layer) const {
    const auto words = load_transposed([&](int lane) { return &layer[first + std::min(lane, count - 1)].r; });
    return {words[0], words[1], words[2], words[3]};
  }

 private:
  HWY_INLINE void store(Ints values, int32_t* to) const {
    streamed&& reinterpret_cast<std::uintptr_t>(to) % sizeof values == 0 ? Stream(values, di, to)
                                                                         : StoreU(values, di, to);
  }

  template <class T, std::size_t N>
  HWY_INLINE void write_records(T* layer, const std::array<int32_t, N>& words) const {
    if (count != lanes)
      return static_cast<void>(std::memcpy(layer + first, words.data(), count * sizeof *layer));
    for (std::size_t i = 0; i < N; i += lanes)
      store(Load(di, &words[i]), reinterpret_cast<int32_t*>(layer + first) + i);
  }

  template <class T>
  HWY_INLINE void write_words(T* layer, Ints values) const {
    auto* to = reinterpret_cast<int32_t*>(layer + first);
    count == lanes ? store(values, to) : store_first(values, count, to);
  }
};

}  // namespace rastrum::cpu::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
