// rules::set_up() for a vector of triangles that are not small and need no clipping.

#if defined(RASTRUM_RASTER_CPU_LARGE_SETUP_INL_HPP) == defined(HWY_TARGET_TOGGLE)
#ifdef RASTRUM_RASTER_CPU_LARGE_SETUP_INL_HPP
#undef RASTRUM_RASTER_CPU_LARGE_SETUP_INL_HPP
#else
#define RASTRUM_RASTER_CPU_LARGE_SETUP_INL_HPP
#endif

#include "raster/cpu/tile_buffer-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace rastrum::cpu::HWY_NAMESPACE {

class LargeSetups {
 public:
  /// Beyond this extent, a triangle's area is not exact in double.
  static constexpr int32_t largest_extent = 1 << 25;

  /// `corners` holds each triangle's three vertices of the meshlet in its low bytes, and `v` their
  /// projections.
  HWY_NOINLINE void set(const Draw& draw, const MeshletData& data, Ints corners,
                        const std::array<Vertex, 3>& v) {
    const Transform& t = draw.transform;
    Vec3 p[3];
    for (int k = 0; k < 3; ++k) {
      const auto coordinate = [&](std::size_t axis) HWY_ATTR RASTRUM_INLINE {
        const auto* column = reinterpret_cast<const int32_t*>(data.positions) + axis * data.vertex_count;
        return float_of(look_up_words<largest_meshlet.vertices>(column, byte_of(corners, k)));
      };
      p[k] = {coordinate(0), coordinate(1), coordinate(2)};
    }
    const Ints parity = sort_corners(p[0], p[1], p[2]);
    ExactCorner c[3];
    for (int k = 0; k < 3; ++k) {
      const Projection q = project(t, p[k].x, p[k].y, p[k].z);
      c[k] = {q.vertex, q.snapped, project_exactly(draw, p[k])};
    }
    const Doubles area =
        widen(v[1].x - v[0].x) * widen(v[2].y - v[0].y) - widen(v[1].y - v[0].y) * widen(v[2].x - v[0].x);
    const Ints sign = all_bits(less(area, splat(0.0))) - all_bits(less(splat(0.0), area));
    DepthPlane plane;
    const Mask seen = set_up_depth(t, c[0], c[1], c[2], sign * parity, plane);
    drawn_ = lane_bits(
        both(both(seen, is_drawn(sign, t.culled_sign)), are_moderate(c[0].exact, c[1].exact, c[2].exact)));
    // In the order whose edges are positive inside.
    const Mask turned = less(sign, Zero(di));
    for (int k = 0; k < 3; ++k) {
      x_[k].set(select(turned, v[2 - k].x, v[k].x));
      y_[k].set(select(turned, v[2 - k].y, v[k].y));
    }
    store(plane.coefficients.x, plane_[0]);
    store(plane.coefficients.y, plane_[1]);
    store(plane.coefficients.z, plane_[2]);
    least_z_.set(bits_of(plane.least_z));
    most_z_.set(bits_of(plane.most_z));
    shared_.depth_flip = t.depth_flip;
    set_depth_range(t, shared_);
  }

  HWY_INLINE bool is_drawn_at(int lane) const { return (drawn_ >> lane & 1) != 0; }

  /// All but its extent.
  HWY_INLINE rules::Triangle operator[](int lane) const {
    rules::Triangle t = shared_;
    const auto corner = [&](int k) { return rules::Vertex{x_[k][lane], y_[k][lane], 0}; };
    t.edges[0] = line_between(corner(1), corner(2));
    t.edges[1] = line_between(corner(2), corner(0));
    t.edges[2] = line_between(corner(0), corner(1));
    t.plane = {{plane_[0][lane], plane_[1][lane], plane_[2][lane]},
               rules::float_of(least_z_[lane]),
               rules::float_of(most_z_[lane])};
    return t;
  }

 private:
  static HWY_INLINE void store(Doubles values, std::array<double, lanes>& to) {
    Store(values.low, dd, to.data());
    Store(values.high, dd, to.data() + key_lanes);
  }

  alignas(64) std::array<double, lanes> plane_[3];
  Spilled x_[3], y_[3], least_z_, most_z_;
  rules::Triangle shared_{};
  uint32_t drawn_ = 0;
};

}  // namespace rastrum::cpu::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
