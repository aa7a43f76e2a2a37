// A vector of small triangles after set-up, and the queue through which their fragments reach the keys.

#if defined(RASTRUM_RASTER_CPU_SMALL_SETUP_INL_HPP) == defined(HWY_TARGET_TOGGLE)
#ifdef RASTRUM_RASTER_CPU_SMALL_SETUP_INL_HPP
#undef RASTRUM_RASTER_CPU_SMALL_SETUP_INL_HPP
#else
#define RASTRUM_RASTER_CPU_SMALL_SETUP_INL_HPP
#endif

#include <utility>

#include "raster/cpu/tile_buffer-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace rastrum::cpu::HWY_NAMESPACE {

/// From a triangle's place among the meshlets to its number in the keys. Most triangles cover no sample, so
/// this is put off until one does.
struct Numbering {
  const uint32_t* ids;
  uint32_t first_id;

  HWY_INLINE uint32_t operator()(int32_t place) const { return first_id + ids[static_cast<uint32_t>(place)]; }
};

/// One vector of triangles after set-up.
struct SmallSetup {
  Box extent;
  Box cells;
  Edges edges;  ///< at the first sample of `cells`; if they are scattered, at the corner of `extent`
  Ints biases[3];
  ZInterpolant interpolant;
  Ints place;  ///< for a Numbering
};

/// One triangle of a SmallSetup at a time, in every lane.
class SetupSpreader {
 public:
  HWY_INLINE SetupSpreader(const SmallSetup& s, int32_t depth_flip, Numbering numbering)
      : depth_flip_(depth_flip), numbering_(numbering) {
    extents.set(s.extent);
    cells.set(s.cells);
    for (int i = 0; i < 3; ++i) {
      gradients_[i].set(pair_of(s.edges.a[i], s.edges.b[i]));
      value_[i].set(s.edges.value[i]);
      biases_[i].set(s.biases[i]);
      slope_[i].set(bits_of(s.interpolant.slope[i]));
    }
    base_.set(bits_of(s.interpolant.base));
    places_.set(s.place);
  }

  /// The pair of an edge's a and b.
  HWY_INLINE Ints gradient(int lane, int edge) const { return splat(gradients_[edge][lane]); }
  HWY_INLINE Ints value(int lane, int edge) const { return splat(value_[edge][lane]); }
  HWY_INLINE Ints bias(int lane, int edge) const { return splat(biases_[edge][lane]); }
  HWY_INLINE Ints place(int lane) const { return splat(places_[lane]); }
  HWY_INLINE uint32_t id(int lane) const { return numbering_(places_[lane]); }
  int32_t depth_flip() const { return depth_flip_; }

  HWY_INLINE ZInterpolant interpolant(int lane) const {
    return {float_of(splat(base_[lane])),
            {float_of(splat(slope_[0][lane])), float_of(splat(slope_[1][lane])),
             float_of(splat(slope_[2][lane]))}};
  }

  SpilledBoxes extents, cells;

 private:
  Spilled gradients_[3], value_[3], biases_[3], slope_[3], base_, places_;
  int32_t depth_flip_;
  Numbering numbering_;
};

/// Covered samples on their way to the keys. Two lanes may hit one pixel, so they land one by one.
class FragmentQueue {
 public:
  explicit FragmentQueue(Key* keys) : keys_(keys) {}

  HWY_INLINE void add(Mask covered, Ints offset, Ints depth_bits, Ints place) {
    const int count = count_;
    const Packing pack(lane_bits(covered));
    pack(offset, &offsets_[count]);
    pack(depth_bits, &depths_[count]);
    pack(place, &places_[count]);
    count_ = count + pack.count();
  }

  HWY_INLINE bool has_room_for(int vectors) const { return count_ + vectors * lanes <= capacity; }

  void land(Numbering numbering) {
    Key* keys = keys_;
    for (int i = 0, count = std::exchange(count_, 0); i < count; ++i) {
      keys[offsets_[i]] = std::min(keys[offsets_[i]], rules::make_key(depths_[i], numbering(places_[i])));
    }
  }

  static constexpr int most_vectors = 32;

 private:
  static constexpr int capacity = (most_vectors + 16) * lanes;
  Key* keys_;
  int count_ = 0;
  std::array<int32_t, capacity> offsets_, depths_, places_;
};

}  // namespace rastrum::cpu::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
