#include "geometry/slabs.hpp"

#include "geometry/extent.hpp"

// Highway includes this file again for each target.
#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "geometry/slabs.cpp"
#include <hwy/foreach_target.h>

#include "simd/vectors-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace rastrum::HWY_NAMESPACE {

/// Calls `visit` with vectors of a meshlet's vertices less `center`, and which of them count.
template <class Visit>
HWY_INLINE void for_each_offset(const MeshletData& data, rules::Vec3 center, const Visit& visit) {
  const auto count = static_cast<int>(data.vertex_count);
  const float* x = data.positions;
  for (int i = 0; i < count; i += lanes, x += lanes) {
    const Vec3 p{LoadU(df, x), LoadU(df, x + count), LoadU(df, x + count + count)};
    visit(p - Vec3::all(center), both(first_lanes(count - i), is_finite(p)));
  }
}

/// Of the plane of least squares. Any direction would be correct; this one makes the slab thin.
HWY_INLINE rules::Vec3 fit_normal(const MeshletData& data, rules::Vec3 center, float scale) {
  Vec3 sum = vec3(0, 0, 0), squares = sum, products = sum;
  for_each_offset(data, center, [&](Vec3 offset, Mask counts) HWY_ATTR {
    const Vec3 p = select(counts, offset * splat(scale), vec3(0, 0, 0));
    sum = sum + p;
    squares = squares + p * p;
    products = products + Vec3{p.y * p.z, p.z * p.x, p.x * p.y};
  });
  const auto mean = [&](Vec3 v) HWY_ATTR {
    const auto total = [](Floats values) HWY_ATTR { return GetLane(SumOfLanes(df, values)); };
    return rules::Vec3{total(v.x), total(v.y), total(v.z)} * (1 / static_cast<float>(data.vertex_count));
  };
  const rules::Vec3 m = mean(sum), d = mean(squares) - m * m,
                    o = mean(products) - rules::Vec3{m.y * m.z, m.z * m.x, m.x * m.y};
  // Each column of the covariance's adjugate is close to the normal; the longest is the surest.
  const rules::Vec3 x{d.x, o.z, o.y}, y{o.z, d.y, o.x}, z{o.y, o.x, d.z};
  const rules::Vec3 a = cross(y, z), b = cross(z, x), c = cross(x, y);
  const rules::Vec3 normal = rules::normalized(a.x > b.y && a.x > c.z ? a : b.y > c.z ? b : c);
  return rules::is_zero(normal) ? rules::Vec3{0, 0, 1} : normal;
}

void fit_slabs(const BvhNode& leaf, const Meshlets& all, std::span<const Meshlet> meshlets, Slabs& slabs) {
  assert(leaf.is_leaf() && meshlets.size() <= BvhNode::width);
  slabs = {};
  for (std::size_t i = 0; i < meshlets.size(); ++i) {
    const MeshletData data = all.data_of(meshlets[i]);
    const rules::Vec3 center{leaf.center[0][i], leaf.center[1][i], leaf.center[2][i]};
    const float size = leaf.radius[0][i] + leaf.radius[1][i] + leaf.radius[2][i];
    const rules::Vec3 normal = fit_normal(data, center, rules::inverse_scale_of(size));
    Floats least = splat(Extent::none), most = splat(-Extent::none);
    for_each_offset(data, center, [&](Vec3 offset, Mask counts) HWY_ATTR {
      const Floats height = dot(offset, Vec3::all(normal));
      least = select(counts, lesser(least, height), least);
      most = select(counts, greater(most, height), most);
    });
    const float low = GetLane(MinOfLanes(df, least)), high = GetLane(MaxOfLanes(df, most));
    slabs.normal[0][i] = normal.x;
    slabs.normal[1][i] = normal.y;
    slabs.normal[2][i] = normal.z;
    slabs.middle[i] = 0.5F * (low + high);
    // With the rounding of the heights, and of the box.
    slabs.reach[i] = 0.5F * (high - low) + 0x1p-20F * (size + rules::longest(center));
  }
}

}  // namespace rastrum::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace rastrum {

HWY_EXPORT(fit_slabs);

void fit_slabs(const BvhNode& leaf, const Meshlets& all, std::span<const Meshlet> meshlets, Slabs& slabs) {
  HWY_DYNAMIC_DISPATCH(fit_slabs)(leaf, all, meshlets, slabs);
}

}  // namespace rastrum
#endif
