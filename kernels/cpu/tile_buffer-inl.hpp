// One tile of the visibility buffer, which stays in the cache of the thread that owns the tile.

#if defined(RASTRUM_CPU_TILE_BUFFER_INL_HPP) == defined(HWY_TARGET_TOGGLE)
#ifdef RASTRUM_CPU_TILE_BUFFER_INL_HPP
#undef RASTRUM_CPU_TILE_BUFFER_INL_HPP
#else
#define RASTRUM_CPU_TILE_BUFFER_INL_HPP
#endif

#include <algorithm>

#include "runtime/memory.hpp"
#include "runtime/rules-inl.hpp"
#include "runtime/tuning.hpp"

HWY_BEFORE_NAMESPACE();
namespace rastrum::cpu::HWY_NAMESPACE {

using namespace rastrum::HWY_NAMESPACE;

template <bool Lens>
class TileBuffer {
 public:
  /// Room for a vector to run past the right edge, and for two rows at a time.
  static constexpr int stride = CpuTuning::largest_tile + 8;

  /// Clears the tile, growing `storage` as needed.
  TileBuffer(const Grid& grid, const rules::Box& cells, Buffer<Key>& storage)
      : grid_(grid), cells_(cells), extent_(rules::extent_of(grid, cells)) {
    std::size_t count = std::size_t{stride} * (cells.y1 - cells.y0 + 1);
    if constexpr (Lens) {
      count = 0;
      for (int row = cells.y0; row < cells.y1; ++row) {
        row_shift_[row - cells.y0] = static_cast<uint32_t>(count) - slot(cells.x0, row);
        count += slot(cells.x1, row) - slot(cells.x0, row);
      }
    }
    if (storage.size() < count) storage = Buffer<Key>(count);
    keys_ = storage.data();
    for (std::size_t i = 0; i < count; i += key_lanes) Store(Set(dk, rules::empty_key), dk, keys_ + i);
  }

  const Grid& grid() const { return grid_; }
  const rules::Box& cells() const { return cells_; }
  /// Around the tile's samples.
  const rules::Box& extent() const { return extent_; }
  Key* keys() const { return keys_; }

  uint32_t slot(int column, int row) const { return rules::first_slot(grid_, column, row, Lens); }

  /// With a lens.
  Key* at_slot(uint32_t slot, int row) const { return keys_ + (slot + row_shift_[row - cells_.y0]); }

  /// The first key of a cell; those of the row's later cells follow it.
  Key* at(int column, int row) const {
    if constexpr (Lens) return at_slot(slot(column, row), row);
    return keys_ + (row - cells_.y0) * stride + (column - cells_.x0);
  }

  /// The tile's cells in which something with this extent can cover a sample.
  HWY_INLINE Box cells_within(const Box& extent) const {
    return intersection(Lens ? lens_cells(grid_, extent) : pixel_cells(grid_, extent),
                        {splat(cells_.x0), splat(cells_.y0), splat(cells_.x1), splat(cells_.y1)});
  }

  rules::Box cells_within(const rules::Box& extent) const {
    return intersection(cells_of(grid_, extent, Lens), cells_);
  }

  void copy_to(Key* view_keys) const {
    for (int row = cells_.y0; row < cells_.y1; ++row) {
      std::copy(at(cells_.x0, row), at(cells_.x1, row), view_keys + slot(cells_.x0, row));
    }
  }

 private:
  Grid grid_;
  rules::Box cells_;
  rules::Box extent_;
  Key* keys_ = nullptr;
  std::array<uint32_t, CpuTuning::largest_tile> row_shift_{};
};

HWY_INLINE void depth_test(Key* keys, Keys fragments) { StoreU(Min(LoadU(dk, keys), fragments), dk, keys); }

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

}  // namespace rastrum::cpu::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
