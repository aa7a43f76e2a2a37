// From runs of keys to the layers, a vector of pixels at a time.

#if defined(RASTRUM_CPU_RESOLVE_INL_HPP) == defined(HWY_TARGET_TOGGLE)
#ifdef RASTRUM_CPU_RESOLVE_INL_HPP
#undef RASTRUM_CPU_RESOLVE_INL_HPP
#else
#define RASTRUM_CPU_RESOLVE_INL_HPP
#endif

#include <cstring>
#include <utility>

#include "runtime/layers.hpp"
#include "runtime/rules-inl.hpp"
#include "runtime/tuning.hpp"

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

  HWY_INLINE void write(rules::Vec3* layer, const Vec3& values) const {
    alignas(64) std::array<int32_t, std::size_t{3} * lanes> words;
    StoreInterleaved3(bits_of(values.x), bits_of(values.y), bits_of(values.z), di, words.data());
    if (count != lanes)
      return static_cast<void>(std::memcpy(layer + first, words.data(), count * sizeof *layer));
    for (std::size_t i = 0; i < words.size(); i += lanes)
      store(Load(di, &words[i]), reinterpret_cast<int32_t*>(layer + first) + i);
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

  template <class T>
  HWY_INLINE void write_words(T* layer, Ints values) const {
    if (count == lanes) return store(values, reinterpret_cast<int32_t*>(layer + first));
    Spilled all;
    all.set(values);
    std::memcpy(layer + first, all.data(), count * sizeof(T));
  }
};

/// Resolves the pixels of one view.
class Resolver {
 public:
  Resolver(const rules::Uniforms& uniforms, const rules::Targets& targets, uint32_t view)
      : uniforms_(uniforms), targets_(targets), wants_(wants_of(uniforms.style, targets)), view_(view) {}

  /// `keys` belongs to column `first`, and may be read up to a vector beyond `end`.
  void resolve(const Key* keys, int first, int end, int row, bool is_empty = false) {
    const bool streamed = is_empty || !(wants_.surface || wants_.color);
    if (!streamed) prefetch_layers(pixel_index(uniforms_.grid, view_, first, row), end - first);
    const std::size_t start = pixel_index(uniforms_.grid, view_, 0, row);
    std::array<Fragment, batch> waiting;
    std::array<PixelRun, batch> runs;
    int count = 0;
    for (int column = first; column < end; column += lanes, keys += lanes) {
      const PixelRun run{start + column, std::min(lanes, end - column), streamed};
      const Ints low = BitCast(di, LoadU(dk, keys)), high = BitCast(di, LoadU(dk, keys + key_lanes));
      const Fragment f{select(first_lanes(run.count), ConcatOdd(di, high, low), splat(rules::clear_depth)),
                       ConcatEven(di, high, low), Zero(di), Zero(di)};
      if ((wants_.surface || wants_.color) && any(less(f.depth_bits, splat(rules::clear_depth)))) {
        waiting[count] = f;
        place(waiting[count], column, row);
        runs[count++] = run;
        if (count == batch) shade_and_write(waiting.data(), runs.data(), std::exchange(count, 0));
      } else {
        Pixel pixel;
        resolve_fragments<1>(uniforms_, {}, uniforms_.views[view_], &f, 1, &pixel, draw_);
        write_layers(uniforms_, targets_, pixel, run);
      }
    }
    if (count != 0) shade_and_write(waiting.data(), runs.data(), count);
  }

 private:
  HWY_INLINE void place(Fragment& f, int column, int row) const {
    const Grid& grid = uniforms_.grid;
    f.x =
        splat(rules::pixel_center(column, grid.origin_column)) + shift_left(lane_numbers(di), subpixel_bits);
    f.y = splat(rules::pixel_center(row, grid.origin_row));
    if (!grid.has_lens()) return;
    const Ints slot =
        IfThenElseZero(less(f.depth_bits, splat(rules::clear_depth)),
                       BitCast(di, LoadU(du, grid.pixel_slots + pixel_index(grid, 0, column, row))));
    f.x = gather(grid.sample_x, slot);
    f.y = gather(grid.sample_y, slot);
  }

  HWY_INLINE void prefetch_layers(std::size_t first, int count) const {
    for_each_layer([&](const auto& row) {
      const auto* layer = targets_.*row.target;
      if (layer == nullptr) return;
      for (std::size_t i = 0; i < count * sizeof *layer; i += 64)
        __builtin_prefetch(reinterpret_cast<const char*>(layer + first) + i, 1, 2);
    });
  }

  static constexpr int batch = CpuTuning::shaded_vectors;

  HWY_NOINLINE void shade(const Fragment* fragments, int count, Pixel* pixels) {
    resolve_fragments<batch>(uniforms_, wants_, uniforms_.views[view_], fragments, count, pixels, draw_);
  }

  HWY_NOINLINE void shade_and_write(const Fragment* fragments, const PixelRun* runs, int count) {
    std::array<Pixel, batch> pixels;
    shade(fragments, count, pixels.data());
    for (int i = 0; i < count; ++i) write_layers(uniforms_, targets_, pixels[i], runs[i]);
  }

  const rules::Uniforms& uniforms_;
  const rules::Targets targets_;
  const rules::Wants wants_;
  const uint32_t view_;
  const Draw* draw_ = nullptr;
};

}  // namespace rastrum::cpu::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
