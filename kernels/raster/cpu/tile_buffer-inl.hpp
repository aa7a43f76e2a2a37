// One tile of the visibility buffer, which stays in the cache of the thread that owns the tile. Cells count
// from its top-left corner.

#if defined(RASTRUM_RASTER_CPU_TILE_BUFFER_INL_HPP) == defined(HWY_TARGET_TOGGLE)
#ifdef RASTRUM_RASTER_CPU_TILE_BUFFER_INL_HPP
#undef RASTRUM_RASTER_CPU_TILE_BUFFER_INL_HPP
#else
#define RASTRUM_RASTER_CPU_TILE_BUFFER_INL_HPP
#endif

#include <algorithm>

#include "device/memory.hpp"
#include "device/tuning.hpp"
#include "raster/rules-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace rastrum::cpu::HWY_NAMESPACE {

using namespace rastrum::HWY_NAMESPACE;

class TileBuffer {
 public:
  static constexpr int stride = CpuTuning::tile_stride;
  static constexpr std::size_t capacity = CpuTuning::tile_capacity;

  /// Clears the tile, which has `cells`.
  TileBuffer(const rules::Box& cells, Buffer<Key>& storage) : cells_(cells) {
    if (storage.size() == 0) storage = Buffer<Key>(2 * capacity);
    keys_ = storage.data();
    for (int row = 0; row < cells.y1; ++row) {
      for (int column = 0; column < cells.x1; column += key_lanes)
        Store(Set(dk, rules::empty_key), dk, at(column, row));
    }
  }

  const rules::Box& cells() const { return cells_; }
  Key* at(int column, int row) const { return keys_ + (row * stride + column); }

  /// Takes the keys up to which the tile's pixels are peeled off. `first` is that of its top-left pixel.
  void peel(const Key* first, std::size_t image_width) {
    for (int row = 0; row < cells_.y1; ++row)
      std::copy_n(first + row * image_width, cells_.x1, at(0, row) + capacity);
    peels_ = true;
  }
  bool peels() const { return peels_; }
  /// The peeled keys are a second plane, behind the tile's own.
  static const Key* peeled_at(const Key* key) { return key + capacity; }

  /// From a pair of a column and a row.
  static HWY_INLINE Ints offset_of(Ints cell) { return dot_pairs(cell, splat(1 | stride << 16)); }
  static HWY_INLINE Ints cell_at(Ints offset) {
    const Ints row = round_to_int((to_float(offset) - (stride - 1) / 2.0F) * (1.0F / stride));
    return pair_of(offset - times_short(row, splat(stride)), row);
  }

 private:
  rules::Box cells_;
  Key* keys_;
  bool peels_ = false;
};

/// Keeps the nearer key at one sample of a tile. `Filter` is rules::KeepAll or rules::BehindKeys.
template <class Filter>
HWY_INLINE void depth_test(Key* stored, Key key) {
  if (Filter::peels)
    key = rules::BehindKeys::keeps(key, *TileBuffer::peeled_at(stored)) ? key : rules::empty_key;
  *stored = std::min(*stored, key);
}

/// The same at a vector of samples. A fragment above the empty key changes nothing.
template <class Filter>
HWY_INLINE void depth_test(Key* keys, Keys fragments) {
  if (Filter::peels)
    fragments =
        IfThenElse(LoadU(dk, TileBuffer::peeled_at(keys)) < fragments, fragments, Set(dk, rules::empty_key));
  const Keys stored = LoadU(dk, keys);
  // Before AVX-512, x86 has a minimum of doubles but none of such integers. For a NaN it gives the second.
  StoreU(is_x86 && lanes < 16 ? BitCast(dk, Min(BitCast(dd, fragments), BitCast(dd, stored)))
                              : Min(fragments, stored),
         dk, keys);
}

/// A box for each lane, in memory.
struct SpilledBoxes {
  Spilled x0, y0, x1, y1;

  HWY_INLINE void set(const Box& box) {
    x0.set(box.x0);
    y0.set(box.y0);
    x1.set(box.x1);
    y1.set(box.y1);
  }

  rules::Box operator[](int lane) const { return {x0[lane], y0[lane], x1[lane], y1[lane]}; }
};

HWY_INLINE Box in_every_lane(const rules::Box& box) {
  return {splat(box.x0), splat(box.y0), splat(box.x1), splat(box.y1)};
}

}  // namespace rastrum::cpu::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
