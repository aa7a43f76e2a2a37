// Hi-Z occlusion culling within a tile: the farthest depth of the tile, of each block, and the keys
// themselves (Greene et al., "Hierarchical Z-buffer visibility", 1993). Depths only fall, so a stale maximum
// is still a bound. Drawing therefore updates nothing, and a query refreshes the blocks that it has to read.

#if defined(RASTRUM_RASTER_CPU_HIZ_INL_HPP) == defined(HWY_TARGET_TOGGLE)
#ifdef RASTRUM_RASTER_CPU_HIZ_INL_HPP
#undef RASTRUM_RASTER_CPU_HIZ_INL_HPP
#else
#define RASTRUM_RASTER_CPU_HIZ_INL_HPP
#endif

#include <cstring>

#include "raster/cpu/tile_buffer-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace rastrum::cpu::HWY_NAMESPACE {

class HiZ {
  static constexpr int block = CpuTuning::hiz_block;
  static constexpr int blocks = CpuTuning::largest_tile / block;

 public:
  explicit HiZ(const TileBuffer& buffer) : buffer_(buffer) { block_depths_.fill(rules::clear_depth); }

  /// Whether every sample of `cells`, within the tile, already shows something nearer than `depth_bits`.
  HWY_INLINE bool hides(const rules::Box& cells, int32_t depth_bits) {
    if (depth_bits > tile_depth_) return true;
    if (cells.x1 - cells.x0 <= block && cells.y1 - cells.y0 <= block) return keys_hide(cells, depth_bits);
    return blocks_hide(cells, depth_bits);
  }

 private:
  HWY_INLINE Keys farthest_in_row(const rules::Box& cells, int row) const {
    Keys farthest = Zero(dk);
    const Key* end = buffer_.at(cells.x1, row);
    for (const Key* keys = buffer_.at(cells.x0, row); keys < end; keys += key_lanes) {
      farthest = Max(farthest, IfThenElseZero(lane_numbers(dk) < Set(dk, end - keys), LoadU(dk, keys)));
    }
    return farthest;
  }

  HWY_INLINE bool keys_hide(const rules::Box& cells, int32_t depth_bits) const {
    // Every other word is a depth.
    constexpr uint32_t depths = 0xAAAAAAAA >> (32 - lanes);
    for (int row = cells.y0; row < cells.y1; ++row) {
      const auto* words = reinterpret_cast<const int32_t*>(buffer_.at(cells.x0, row));
      for (int left = 2 * (cells.x1 - cells.x0); left > 0; left -= lanes, words += lanes) {
        if ((~lane_bits(less(LoadU(di, words), splat(depth_bits))) & depths &
             ((1U << std::min(left, lanes)) - 1)) != 0)
          return false;
      }
    }
    return true;
  }

  int32_t farthest_depth_bits(const rules::Box& cells) const {
    Keys farthest = Zero(dk);
    for (int row = cells.y0; row < cells.y1; ++row) farthest = Max(farthest, farthest_in_row(cells, row));
    return rules::depth_bits_of(GetLane(MaxOfLanes(dk, farthest)));
  }

  bool blocks_hide(const rules::Box& cells, int32_t depth_bits) {
    const rules::Box& tile = buffer_.cells();
    const auto same = [](const rules::Box& a, const rules::Box& b) {
      return std::memcmp(&a, &b, sizeof a) == 0;
    };
    int32_t farthest = 0;
    for (int y = cells.y0 / block; y * block < cells.y1; ++y) {
      for (int x = cells.x0 / block; x * block < cells.x1; ++x) {
        int32_t& known = block_depths_[y * blocks + x];
        if (depth_bits <= known) {
          const int left = x * block, top = y * block;
          const rules::Box whole = intersection(tile, {left, top, left + block, top + block});
          const rules::Box part = intersection(whole, cells);
          if (!keys_hide(part, depth_bits)) return false;
          if (same(part, whole)) known = farthest_depth_bits(whole);
        }
        farthest = std::max(farthest, known);
      }
    }
    if (same(cells, tile)) tile_depth_ = farthest;
    return true;
  }

  const TileBuffer& buffer_;
  int32_t tile_depth_ = rules::clear_depth;
  std::array<int32_t, std::size_t{blocks} * blocks> block_depths_;
};

}  // namespace rastrum::cpu::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
