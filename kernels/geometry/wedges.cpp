#include "geometry/wedges.hpp"

#include <algorithm>
#include <utility>

// Highway includes this file again for each target.
#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "geometry/wedges.cpp"
#include <hwy/foreach_target.h>

#include "geometry/rules-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace rastrum::HWY_NAMESPACE {

/// The triangles that have a corner in the range, packed into whole vectors.
class TriangleScan {
 public:
  explicit TriangleScan(const VertexRange& range) : range_(range) {}

  /// `wanted(places)` narrows the corners that count. `visit(wedges, places)` gets their vertices' places in
  /// the range; any other corner's is beyond it.
  template <class Wanted, class Visit>
  HWY_INLINE void run(const Wanted& wanted, const Visit& visit) {
    const rules::Array<rules::Corners> triangles = range_.mesh.triangles;
    for (std::size_t first = 0; first < triangles.size; first += lanes) {
      const auto count = static_cast<int>(std::min<std::size_t>(lanes, triangles.size - first));
      std::array<rules::Corners, lanes> last;
      if (count < lanes)
        std::fill(std::copy_n(&triangles[first], count, last.begin()), last.end(), rules::Corners{});
      Ints vertices[3], places[3];
      LoadInterleaved3(di, reinterpret_cast<const int32_t*>(count < lanes ? last.data() : &triangles[first]),
                       vertices[0], vertices[1], vertices[2]);
      Mask touches = first_lanes(0);
      for (int k = 0; k < 3; ++k) {
        places[k] = minus_unsigned(
            range_.welded == nullptr ? vertices[k] : gather(range_.welded, vertices[k]), range_.first);
        Mask own = less_unsigned(places[k], range_.count);
        if (any(own)) own = both(own, wanted(IfThenElseZero(own, places[k])));
        // Each lane has its own spare place, or their additions would wait for each other.
        places[k] = select(own, places[k], splat(static_cast<int32_t>(range_.count)) + lane_numbers(di));
        touches = either(touches, own);
      }
      const Packing pack(lane_bits(both(touches, first_lanes(count))));
      for (int k = 0; k < 3 && pack.count() != 0; ++k) {
        pack(vertices[k], &vertices_[k][count_]);
        pack(places[k], &places_[k][count_]);
      }
      count_ += pack.count();
      if (count_ > capacity - 2 * lanes || first + lanes >= triangles.size) flush(visit);
    }
  }

 private:
  static constexpr int capacity = 256;

  template <class Visit>
  HWY_INLINE void flush(const Visit& visit) {
    const int count = std::exchange(count_, 0);
    // Vertex 0 three times has no area.
    for (int k = 0; k < 3; ++k) {
      StoreU(Zero(di), di, &vertices_[k][count]);
      StoreU(splat(static_cast<int32_t>(range_.count)), di, &places_[k][count]);
    }
    Vec3 corners[capacity / lanes][3];
    for (int i = 0; i * lanes < count; ++i) {
      for (int k = 0; k < 3; ++k)
        corners[i][k] = gather(range_.mesh.positions, Load(di, &vertices_[k][std::size_t{lanes} * i]));
    }
    for (int i = 0; i * lanes < count; ++i) {
      const std::size_t at = std::size_t{lanes} * i;
      visit(wedges_of(corners[i]),
            std::array<const int32_t*, 3>{&places_[0][at], &places_[1][at], &places_[2][at]});
    }
  }

  const VertexRange range_;
  int count_ = 0;
  alignas(64) std::array<int32_t, capacity> vertices_[3], places_[3];
};

constexpr float byte_scale = 127;

HWY_INLINE void add_wedges(const FaceWedges& face, const std::array<const int32_t*, 3>& places,
                           WedgeSum* sums) {
  const Mask has_area = less(Zero(df), face.weights[0]);
  const auto byte = [](Floats n) HWY_ATTR { return round_to_int(n * byte_scale) + splat(128); };
  const Ints most =
      byte(face.normal.x) | shift_left(byte(face.normal.y), 8) | shift_left(byte(face.normal.z), 16);
  alignas(64) std::array<int32_t, std::size_t{2} * lanes> boxes;
  StoreInterleaved2(IfThenElseZero(has_area, most), IfThenElseZero(has_area, most ^ splat(0xFFFFFF)), di,
                    boxes.data());
  const hn::Full128<int32_t> dq;
  const hn::Full64<uint8_t> db;
  for (int k = 0; k < 3; ++k) {
    const Triple<Ints> n = weighted_normal(face.normal, face.weights[k]);
    alignas(64) std::array<Quad, lanes> quads;
    store_transposed({n.x, n.y, n.z, IfThenElseZero(has_area, splat(1))}, quads.data());
    for (std::size_t lane = 0; lane < lanes; ++lane) {
      WedgeSum& sum = sums[static_cast<uint32_t>(places[k][lane])];
      auto* box = reinterpret_cast<uint8_t*>(&sum.most);
      StoreU(LoadU(dq, &sum.normal.x) + Load(dq, quads[transposed_place(lane)].data()), dq, &sum.normal.x);
      StoreU(Max(LoadU(db, box), LoadU(db, reinterpret_cast<const uint8_t*>(&boxes[2 * lane]))), db, box);
    }
  }
}

/// A vertex whose wedges are all less than the crease angle apart is smooth.
HWY_INLINE Ints decide(const WedgeSum* sums) {
  const auto head = load_transposed([&](int lane) { return &sums[lane].normal.x; });
  const auto tail = load_transposed([&](int lane) { return &sums[lane].normal.z; });
  Ints diagonal = Zero(di);
  for (int axis = 0; axis < 3; ++axis) {
    const Ints side =
        byte_of(tail[2], axis) + byte_of(tail[3], axis) - splat(254);  // with a step for the rounding
    diagonal = diagonal + side * side;
  }
  constexpr float chord = 0.667F * byte_scale;  // of 39 degrees
  const Mask smooth =
      both(less(diagonal, splat(static_cast<int32_t>(chord * chord))), less_unsigned(head[3] - splat(1), 63));
  const Vec3 mean = normalized(
      select(smooth, Vec3{to_float(head[0]), to_float(head[1]), to_float(head[2])}, vec3(0, 0, 1)));
  return select(
      smooth, pack_normal(mean),
      select(equal(head[3], Zero(di)), splat(int32_t{rules::no_normal}), splat(int32_t{undecided_normal})));
}

void sum_wedges(const VertexRange& range) {
  TriangleScan(range).run([](Ints) HWY_ATTR { return first_lanes(lanes); },
                          [sums = range.sums](const FaceWedges& face, const auto& places)
                              HWY_ATTR RASTRUM_INLINE { add_wedges(face, places, sums); });
  for (uint32_t first = 0; first < range.count; first += lanes)
    store_first(decide(range.sums + first), static_cast<int>(std::min<uint32_t>(lanes, range.count - first)),
                reinterpret_cast<int32_t*>(range.words + first));
}

void collect_wedges(const VertexRange& range, Wedge* wedges) {
  const auto is_undecided = [&](Ints places) HWY_ATTR {
    return equal(gather(range.words, places), splat(int32_t{undecided_normal}));
  };
  TriangleScan(range).run(is_undecided, [&](const FaceWedges& face,
                                            const auto& places) HWY_ATTR RASTRUM_INLINE {
    for (int k = 0; k < 3; ++k) {
      alignas(64) std::array<Quad, lanes> quads;
      store_transposed(
          {bits_of(face.normal.x), bits_of(face.normal.y), bits_of(face.normal.z), bits_of(face.weights[k])},
          quads.data());
      for_each_lane(
          lane_bits(both(less(Zero(df), face.weights[k]), less_unsigned(Load(di, places[k]), range.count))),
          [&](int lane) {
            wedges[range.sums[places[k][lane]].count++] = std::bit_cast<Wedge>(quads[transposed_place(lane)]);
          });
    }
  });
}

}  // namespace rastrum::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace rastrum {

HWY_EXPORT(sum_wedges);
HWY_EXPORT(collect_wedges);

void sum_wedges(const VertexRange& range) { HWY_DYNAMIC_DISPATCH(sum_wedges)(range); }

void collect_wedges(const VertexRange& range, Wedge* wedges) {
  HWY_DYNAMIC_DISPATCH(collect_wedges)(range, wedges);
}

}  // namespace rastrum
#endif
