// The multisample resolve: each triangle that a pixel shows is shaded once, and counts for all its samples.

#if defined(RASTRUM_SHADE_CPU_MULTISAMPLE_INL_HPP) == defined(HWY_TARGET_TOGGLE)
#ifdef RASTRUM_SHADE_CPU_MULTISAMPLE_INL_HPP
#undef RASTRUM_SHADE_CPU_MULTISAMPLE_INL_HPP
#else
#define RASTRUM_SHADE_CPU_MULTISAMPLE_INL_HPP
#endif

#include "shade/cpu/resolve.hpp"
#include "shade/cpu/shader-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace rastrum::cpu::HWY_NAMESPACE {

class SampleResolver {
 public:
  SampleResolver(const rules::Uniforms& uniforms, const rules::Targets& targets, const KeyRect& rect,
                 const SamplePattern& pattern, rules::ColorSum* sums)
      : uniforms_(uniforms),
        targets_(targets),
        rect_(rect),
        pattern_(pattern),
        sums_(sums),
        shader_(uniforms, wants_of(uniforms, targets), rect.view) {}

  void run() {
    const int width = rect_.pixels.x1 - rect_.pixels.x0, height = rect_.pixels.y1 - rect_.pixels.y0;
    std::fill_n(sums_, width * height, rules::ColorSum{});
    for (int row = 0; row < height; ++row) {
      for (int column = 0; column < width; column += lanes)
        queue_triangles(column, row, row * width + column, std::min(lanes, width - column));
    }
    shade_queue();
    for (int row = 0; row < height; ++row) {
      for (int column = 0; column < width; column += lanes) {
        const int count = std::min(lanes, width - column);
        const ColorSum sum = PixelRun{static_cast<std::size_t>(row * width + column), count}.read(sums_);
        const PixelRun run{
            pixel_index(uniforms_.grid, rect_.view, rect_.pixels.x0 + column, rect_.pixels.y0 + row), count};
        run.write(targets_.color, blend(*uniforms_.tables, sum, pattern_.count, uniforms_.style.background));
      }
    }
  }

 private:
  static constexpr int most_side = SamplePattern::most_side, capacity = Shader::batch * lanes;
  /// The id of an empty key, which no element has.
  static constexpr int32_t none = -1;

  /// Fills `ids` with a vector of pixels for each sample, in the pattern's order. Returns whether any is a
  /// hit.
  template <int AcrossBits>
  HWY_INLINE bool load_ids(int column, int row, int count, Ints* ids) const {
    constexpr int across = 1 << AcrossBits;
    Ints all = splat(none);
    for (int y = 0; y < pattern_.down(); ++y) {
      const Key* keys =
          rect_.keys + ((row << pattern_.down_bits) + y) * rect_.stride + (column << AcrossBits);
      std::array<Ints, across> cells;
      for (int i = 0; i < across; ++i)
        cells[i] = i * lanes < count * across ? load_keys(keys + std::ptrdiff_t{i} * lanes).id : splat(none);
      // Each round separates the even cells from the odd.
      for (int round = 0; round < AcrossBits; ++round) {
        const std::array<Ints, across> from = cells;
        for (int i = 0; i < across / 2; ++i) {
          cells[i] = ConcatEven(di, from[2 * i + 1], from[2 * i]);
          cells[across / 2 + i] = ConcatOdd(di, from[2 * i + 1], from[2 * i]);
        }
      }
      for (int x = 0; x < across; ++x) {
        *ids = select(first_lanes(count), cells[x], splat(none));
        all = all & *ids;
        ids += pattern_.counted >> (y * across + x) & 1;
      }
    }
    return !AllTrue(di, equal(all, splat(none)));
  }

  HWY_INLINE void queue_triangles(int column, int row, int pixel, int count) {
    Ints ids[most_side * most_side];
    const int bits = pattern_.across_bits;
    assert(bits >= 1 && bits <= 3);
    if (!(bits == 1   ? load_ids<1>(column, row, count, ids)
          : bits == 2 ? load_ids<2>(column, row, count, ids)
                      : load_ids<3>(column, row, count, ids)))
      return;
    Fragment centers;
    place(uniforms_.grid, rect_.pixels.x0 + column, rect_.pixels.y0 + row, centers);
    for (int sample = 0; sample < pattern_.count; ++sample) {
      const Ints id = ids[sample];
      const Packing pack(lane_bits(negated(equal(id, splat(none)))));
      if (pack.count() == 0) continue;
      Ints samples = splat(1);
      for (int later = sample + 1; later < pattern_.count; ++later) {
        const Mask same = equal(ids[later], id);
        samples = samples - all_bits(same);
        ids[later] = select(same, splat(none), ids[later]);
      }
      if (count_ + pack.count() > capacity) shade_queue();
      pack(id, &ids_[count_]);
      pack(centers.x, &x_[count_]);
      pack(centers.y, &y_[count_]);
      if (shader_.wants().rays) pack(centers.cube_face, &cube_faces_[count_]);
      pack(pair_of(splat(pixel) + lane_numbers(di), samples), &owners_[count_]);
      count_ += pack.count();
    }
  }

  HWY_NOINLINE void shade_queue() {
    const int count = std::exchange(count_, 0), vectors = (count + lanes - 1) / lanes;
    if (count == 0) return;
    std::array<Pixel, Shader::batch> pixels;
    shader_.shade_listed({ids_.data(), x_.data(), y_.data(), cube_faces_.data()}, count, pixels.data());
    const hn::Full128<int32_t> dq;
    for (int i = 0, first = 0; i < vectors; ++i, first += lanes) {
      const ColorSum color = samples_of(pixels[i].rgb, shift_right(Load(di, &owners_[first]), 16));
      alignas(64) std::array<Quad, lanes> colors;
      store_transposed({color.r, color.g, color.b, color.hits}, colors.data());
      for (int lane = 0; lane < std::min(lanes, count - first); ++lane) {
        int32_t* sum = &sums_[owners_[first + lane] & 0xFFFF].r;
        StoreU(LoadU(dq, sum) + Load(dq, colors[transposed_place(lane)].data()), dq, sum);
      }
    }
  }

  const rules::Uniforms& uniforms_;
  const rules::Targets& targets_;
  const KeyRect& rect_;
  const SamplePattern& pattern_;
  rules::ColorSum* sums_;
  Shader shader_;
  int count_ = 0;
  /// An owner is a pair of a pixel of the tile and its number of samples.
  alignas(64) std::array<int32_t, capacity + lanes> ids_{}, x_{}, y_{}, cube_faces_{}, owners_{};
};

}  // namespace rastrum::cpu::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
