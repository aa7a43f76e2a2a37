#include "geometry/vertex_passes.hpp"

#include <algorithm>

// Highway includes this file again for each target.
#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "geometry/vertex_passes.cpp"
#include <hwy/foreach_target.h>

#include "simd/gather-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace rastrum::HWY_NAMESPACE {

/// Extent::add(), in each lane.
class LaneExtents {
 public:
  HWY_INLINE LaneExtents() : least_(Vec3::all(Extent{}.min)), most_(Vec3::all(Extent{}.max)) {}

  HWY_INLINE void add(Vec3 p) {
    const Mask finite = is_finite(p);
    least_ =
        select(finite, Vec3{lesser(least_.x, p.x), lesser(least_.y, p.y), lesser(least_.z, p.z)}, least_);
    most_ = select(finite, Vec3{greater(most_.x, p.x), greater(most_.y, p.y), greater(most_.z, p.z)}, most_);
  }

  HWY_INLINE Extent whole() const {
    const auto least = [](Floats values) HWY_ATTR { return GetLane(MinOfLanes(df, values)); };
    const auto most = [](Floats values) HWY_ATTR { return GetLane(MaxOfLanes(df, values)); };
    return {{least(least_.x), least(least_.y), least(least_.z)},
            {most(most_.x), most(most_.y), most(most_.z)}};
  }

 private:
  Vec3 least_, most_;
};

/// Calls `visit(first)` for vectors that cover `count` items, at least a vector of them. The last overlaps.
template <class Visit>
HWY_INLINE void for_each_vector(std::size_t count, const Visit& visit) {
  for (std::size_t first = 0; first < count; first += lanes) visit(std::min(first, count - lanes));
}

Extent extent_of_run(std::span<const rules::Vec3> points) {
  Extent few;
  if (points.size() < lanes) {
    for (const rules::Vec3 p : points) few.add(p);
    return few;
  }
  LaneExtents extents;
  for_each_vector(points.size(), [&](std::size_t first) HWY_ATTR RASTRUM_INLINE {
    Vec3 p;
    LoadInterleaved3(df, &points[first].x, p.x, p.y, p.z);
    extents.add(p);
  });
  return extents.whole();
}

Extent copy_vertices(rules::Array<rules::Vec3> positions, std::span<const uint32_t> sources, float* to) {
  const std::size_t count = sources.size();
  if (count < lanes) {
    Extent few;
    for (std::size_t i = 0; i < count; ++i) {
      const rules::Vec3 p = positions[sources[i]];
      to[i] = p.x;
      to[count + i] = p.y;
      to[2 * count + i] = p.z;
      few.add(p);
    }
    return few;
  }
  LaneExtents extents;
  for_each_vector(count, [&](std::size_t first) HWY_ATTR RASTRUM_INLINE {
    const Vec3 p = gather(positions, BitCast(di, LoadU(du, &sources[first])));
    StoreU(p.x, df, to + first);
    StoreU(p.y, df, to + count + first);
    StoreU(p.z, df, to + 2 * count + first);
    extents.add(p);
  });
  return extents.whole();
}

Extent sum_corners(rules::Array<rules::Vec3> positions, std::span<const rules::Corners> triangles,
                   rules::Vec3* sums) {
  if (triangles.size() < lanes) {
    std::ranges::transform(
        triangles, sums, [&](rules::Corners c) { return positions[c.x] + positions[c.y] + positions[c.z]; });
    return extent_of_run({sums, triangles.size()});
  }
  LaneExtents extents;
  for_each_vector(triangles.size(), [&](std::size_t first) HWY_ATTR RASTRUM_INLINE {
    Ints a, b, c;
    LoadInterleaved3(di, reinterpret_cast<const int32_t*>(&triangles[first]), a, b, c);
    const Vec3 sum = gather(positions, a) + gather(positions, b) + gather(positions, c);
    StoreInterleaved3(sum.x, sum.y, sum.z, df, &sums[first].x);
    extents.add(sum);
  });
  return extents.whole();
}

void count_smaller_keys(std::span<const int32_t> keys, int32_t* counts) {
  for (std::size_t first = 0; first < keys.size(); first += lanes) {
    const Ints own = LoadU(di, &keys[first]);
    Ints count = Zero(di);
    for (const int32_t key : keys) count = count - all_bits(less(splat(key), own));
    StoreU(count, di, counts + first);
  }
}

}  // namespace rastrum::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace rastrum {

HWY_EXPORT(extent_of_run);
HWY_EXPORT(copy_vertices);
HWY_EXPORT(sum_corners);
HWY_EXPORT(count_smaller_keys);

void count_smaller_keys(std::span<const std::int32_t> keys, std::int32_t* counts) {
  HWY_DYNAMIC_DISPATCH(count_smaller_keys)(keys, counts);
}

Extent extent_of_run(std::span<const rules::Vec3> points) {
  return HWY_DYNAMIC_DISPATCH(extent_of_run)(points);
}

Extent copy_vertices(rules::Array<rules::Vec3> positions, std::span<const std::uint32_t> sources, float* to) {
  return HWY_DYNAMIC_DISPATCH(copy_vertices)(positions, sources, to);
}

Extent sum_corners(rules::Array<rules::Vec3> positions, std::span<const rules::Corners> triangles,
                   rules::Vec3* sums) {
  return HWY_DYNAMIC_DISPATCH(sum_corners)(positions, triangles, sums);
}

}  // namespace rastrum
#endif
