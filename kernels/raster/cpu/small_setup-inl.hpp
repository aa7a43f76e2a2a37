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

// What the triangles between two flushes share, for each kind of geometry. A triangle is queued with its
// place, and most cover no sample, so its number in the keys is not looked up until one does.

/// Triangles of one draw of a prepared scene. A place counts through all meshlets.
struct MeshletTriangles {
  static constexpr rules::DepthKind depth = rules::DepthKind::eye;

  const uint32_t* ids;
  uint32_t first_id;
  int32_t depth_flip, culled_sign;

  HWY_INLINE uint32_t id_at(int32_t place) const { return first_id + ids[static_cast<uint32_t>(place)]; }
  HWY_INLINE void prefetch_id(int32_t place) const { hwy::Prefetch(ids + static_cast<uint32_t>(place)); }
};

/// Triangles over the caller's own clip positions. A place is the triangle's index.
struct ClipTriangles {
  static constexpr rules::DepthKind depth = rules::DepthKind::ndc;
  static constexpr int32_t depth_flip = 0, culled_sign = 0;

  static HWY_INLINE uint32_t id_at(int32_t place) { return place; }
  static HWY_INLINE void prefetch_id(int32_t /*place*/) {}
};

/// The depth bits of small triangles, from their edge functions at a sample.
template <class Triangles>
HWY_INLINE Ints depth_bits_of(const Triangles& triangles, const ZInterpolant& z, const Ints* e) {
  return encode_depth<Triangles::depth>(interpolate_z(z, e[0], e[1], e[2]), triangles.depth_flip);
}

/// One vector of triangles after set-up.
struct SmallSetup {
  Box extent;
  Box cells;
  Edges edges;  ///< at the first sample of `cells`; if they are scattered, at the corner of `extent`
  Ints biases[3];
  ZInterpolant interpolant;
  Ints place;  ///< for id_at()
};

/// One triangle of a SmallSetup at a time, in every lane.
class SetupSpreader {
 public:
  HWY_INLINE explicit SetupSpreader(const SmallSetup& s) {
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
  template <class Triangles>
  HWY_INLINE Ints id(const Triangles& triangles, int lane) const {
    return splat(static_cast<int32_t>(triangles.id_at(places_[lane])));
  }

  HWY_INLINE ZInterpolant interpolant(int lane) const {
    return {float_of(splat(base_[lane])),
            {float_of(splat(slope_[0][lane])), float_of(splat(slope_[1][lane])),
             float_of(splat(slope_[2][lane]))}};
  }

  SpilledBoxes extents, cells;

 private:
  Spilled gradients_[3], value_[3], biases_[3], slope_[3], base_, places_;
};

/// Takes the fragments that need more than the depth test.
class FragmentFilter {
 public:
  /// Each array may be read a vector beyond `count`. An offset may be that of a cell beside the tile.
  virtual void take(const int32_t* offsets, const int32_t* depths, const int32_t* places, int count) = 0;

 protected:
  ~FragmentFilter() = default;
};

/// Covered samples on their way to the keys. Two lanes may hit one pixel, so they land one by one.
class FragmentQueue {
 public:
  explicit FragmentQueue(const TileBuffer& buffer) : keys_(buffer.at(0, 0)), peels_(buffer.peels()) {}

  HWY_INLINE void add(Mask covered, Ints offset, Ints depth_bits, Ints place) {
    const int count = count_;
    assert(has_room_for(1));
    const Packing pack(lane_bits(covered));
    pack(offset, &offsets_[count]);
    pack(depth_bits, &depths_[count]);
    pack(place, &places_[count]);
    count_ = count + pack.count();
  }

  int size() const { return count_; }
  HWY_INLINE bool has_room_for(int vectors) const { return count_ + vectors * lanes <= capacity; }

  /// Until the next call, fragments land there in place of the keys, unless it is null.
  void set_filter(FragmentFilter* filter) { filter_ = filter; }
  bool is_filtered() const { return filter_ != nullptr; }

  template <class Triangles>
  void land(const Triangles triangles) {
    if (is_filtered())
      return filter_->take(offsets_.data(), depths_.data(), places_.data(), std::exchange(count_, 0));
    peels_ ? land_through<rules::BehindKeys>(triangles) : land_through<rules::KeepAll>(triangles);
  }

  static constexpr int most_vectors = 32;

 private:
  template <class Filter, class Triangles>
  HWY_INLINE void land_through(const Triangles& triangles) {
    Key* keys = keys_;
    for (int i = 0, count = std::exchange(count_, 0); i < count; ++i) {
      assert(static_cast<std::size_t>(offsets_[i]) < TileBuffer::capacity);
      depth_test<Filter>(keys + offsets_[i], rules::make_key(depths_[i], triangles.id_at(places_[i])));
    }
  }

  static constexpr int capacity = (most_vectors + 16) * lanes;
  Key* keys_;
  bool peels_;
  FragmentFilter* filter_ = nullptr;
  int count_ = 0;
  std::array<int32_t, capacity + lanes> offsets_, depths_, places_;
};

}  // namespace rastrum::cpu::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
