#include "raster/cpu/tile_layers.hpp"

#include <algorithm>

#include "raster/rules/samples.hpp"

namespace rastrum::cpu {

void TileLayers::begin(const rules::Grid& grid, const SamplePattern& pattern, const rules::Box& pixels,
                       rules::Key* keys, float least_through, int most) {
  grid_ = &grid;
  pattern_ = &pattern;
  pixels_ = pixels;
  keys_ = keys;
  // Compositing multiplies the same shares in another order, and half allows for any rounding.
  spent_ = least_through / 2;
  most_ = cell_count(pixels) == 1 ? SIZE_MAX : most;
  is_touched_ = has_overflowed_ = false;
}

void TileLayers::touch() {
  if (std::exchange(is_touched_, true)) return;
  ++touched_tiles_;
  fragments_.clear();
  veils_.assign(std::size_t{CpuTuning::tile_stride} * ((pixels_.y1 - pixels_.y0) << pattern_->down_bits), {});
}

rules::Sample TileLayers::center_at(std::int32_t offset) const {
  return center_of(*grid_, pixels_.x0 + (offset % CpuTuning::tile_stride >> pattern_->across_bits),
                   pixels_.y0 + (offset / CpuTuning::tile_stride >> pattern_->down_bits));
}

void TileLayers::add_translucent(std::int32_t offset, rules::Key key, float through) {
  assert(is_touched_ && static_cast<std::size_t>(offset) < veils_.size());
  fragments_.push_back({key, offset});
  Veil& veil = veils_[offset];
  veil = {std::max(veil.farthest, key), veil.through * through};
  if (veil.through <= spent_) keys_[offset] = std::min(keys_[offset], std::exchange(veil, {}).farthest);
  if (fragments_.size() < most_) return;
  drop_hidden();
  if (fragments_.size() <= most_ / 2) return;
  // A key of 0 hides all, so the rest of the traversal costs little.
  has_overflowed_ = true;
  std::fill_n(keys_, veils_.size(), 0);
}

void TileLayers::drop_hidden() {
  std::erase_if(fragments_, [&](const Fragment& f) { return f.key > keys_[f.offset]; });
}

/// If the pixel has any fragment, gives each of its samples a stack that ends with the sample's own key.
void TileLayers::lay_out_stacks(int column, int row) {
  const SamplePattern& pattern = *pattern_;
  const auto for_each_cell = [&](const auto& visit) {
    const int first = (row << pattern.down_bits) * CpuTuning::tile_stride + (column << pattern.across_bits);
    for (int i = 0; i < pattern.across() * pattern.down(); ++i)
      visit(first + (i >> pattern.across_bits) * CpuTuning::tile_stride + (i & (pattern.across() - 1)),
            (pattern.counted >> i & 1) != 0);
  };
  std::uint32_t fragments = 0;
  for_each_cell([&](int offset, bool /*counts*/) { fragments += veils_[offset].count; });
  if (fragments == 0) return;
  layered_pixels_.push_back({pixels_.x0 + column, pixels_.y0 + row});
  for_each_cell([&](int offset, bool counts) {
    const rules::Key own = std::exchange(keys_[offset], rules::empty_key);
    const std::uint32_t count = std::exchange(veils_[offset].count, counts ? starts_.back() : UINT32_MAX);
    if (!counts) return;
    starts_.push_back(starts_.back() + count + 1);
    stacks_[starts_.back() - 1] = own;
  });
}

void TileLayers::sort() {
  assert(is_touched_ && !has_overflowed_);
  drop_hidden();
  layered_pixels_.clear();
  starts_.assign(1, 0);
  stacks_.resize(fragments_.empty() ? 0 : fragments_.size() + veils_.size());
  if (fragments_.empty()) return;
  for (const Fragment& f : fragments_) ++veils_[f.offset].count;
  for (int row = 0; row < pixels_.y1 - pixels_.y0; ++row) {
    for (int column = 0; column < pixels_.x1 - pixels_.x0; ++column) lay_out_stacks(column, row);
  }
  stacks_.resize(starts_.back());
  for (const Fragment& f : fragments_) {
    if (std::uint32_t& next = veils_[f.offset].count; next != UINT32_MAX) stacks_[next++] = f.key;
  }
  for (std::size_t i = 0; i + 1 < starts_.size(); ++i) {
    if (starts_[i + 1] - starts_[i] > 2) std::sort(&stacks_[starts_[i]], &stacks_[starts_[i + 1] - 1]);
  }
}

}  // namespace rastrum::cpu
