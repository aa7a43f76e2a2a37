#pragma once

// The translucent fragments of one tile, all gathered in one pass (Carpenter, "The A-buffer, an antialiased
// hidden surface method", 1984). A fragment that passes no light is an ordinary key. So is the last of some
// that pass almost none together, which lets the Hi-Z cull a deep stack of them.

#include <span>
#include <vector>

#include "raster/cpu/sample_pattern.hpp"

namespace rastrum::cpu {

class TileLayers {
 public:
  /// Starts a tile whose cells have `keys`. Fragments may be dropped where less than `least_through` of their
  /// light would show. It overflows rather than hold more than `most`, unless the tile is one pixel.
  void begin(const rules::Grid& grid, const SamplePattern& pattern, const rules::Box& pixels,
             rules::Key* keys, float least_through, int most);

  /// Says that the alpha of a translucent surface has been read. It must precede add().
  void touch();
  bool is_touched() const { return is_touched_; }
  /// Grows with each tile that is touched.
  std::size_t touched_tiles() const { return touched_tiles_; }

  bool is_multisampled() const { return pattern_->count > 1; }
  /// Where the pixel of a cell is shaded. An offset counts cells with a tile's stride.
  rules::Sample center_at(std::int32_t offset) const;

  /// Takes a fragment that passes at most `through` of the light. None may come twice.
  void add(std::int32_t offset, rules::Key key, float through) {
    if (key > keys_[offset]) return;
    through == 0 ? void(keys_[offset] = key) : add_translucent(offset, key, through);
  }

  /// Then the tile must be drawn again, in parts.
  bool has_overflowed() const { return has_overflowed_; }

  /// Makes the lists below. The pixels that are in them lose their keys.
  void sort();

  /// The pixels that show something translucent, row by row, by their columns and rows in the image.
  std::span<const rules::Sample> pixels() const { return layered_pixels_; }
  /// The keys of one sample of the nth of those, from near to far. The last hides all, or is empty_key. It
  /// may be there twice.
  std::span<const rules::Key> stack(std::size_t nth, int sample) const {
    const std::size_t at = nth * pattern_->count + sample;
    return {&stacks_[starts_[at]], starts_[at + 1] - starts_[at]};
  }
  /// Of all stacks together.
  std::span<const rules::Key> keys() const { return stacks_; }

 private:
  struct Fragment {
    rules::Key key;
    std::int32_t offset;
  };

  /// The fragments that a cell has got since they last hid what is behind them.
  struct Veil {
    rules::Key farthest = 0;
    float through = 1;
    std::uint32_t count = 0;  ///< for sort(), which then keeps the cell's next place here
  };

  void add_translucent(std::int32_t offset, rules::Key key, float through);
  void drop_hidden();
  void lay_out_stacks(int column, int row);

  const rules::Grid* grid_ = nullptr;
  const SamplePattern* pattern_ = nullptr;
  rules::Box pixels_{};
  rules::Key* keys_ = nullptr;
  float spent_ = 0;
  std::size_t most_ = 0, touched_tiles_ = 0;
  bool is_touched_ = false, has_overflowed_ = false;
  std::vector<Fragment> fragments_;
  std::vector<Veil> veils_;
  std::vector<rules::Sample> layered_pixels_;
  std::vector<std::uint32_t> starts_;
  std::vector<rules::Key> stacks_;
};

}  // namespace rastrum::cpu
