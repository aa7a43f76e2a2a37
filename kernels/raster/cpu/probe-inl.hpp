// Probes a vector of a leaf's meshlets at each sample of their cells.

#if defined(RASTRUM_RASTER_CPU_PROBE_INL_HPP) == defined(HWY_TARGET_TOGGLE)
#ifdef RASTRUM_RASTER_CPU_PROBE_INL_HPP
#undef RASTRUM_RASTER_CPU_PROBE_INL_HPP
#else
#define RASTRUM_RASTER_CPU_PROBE_INL_HPP
#endif

#include "raster/cpu/nodes-inl.hpp"
#include "raster/cpu/regular_samples-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace rastrum::cpu::HWY_NAMESPACE {

/// The chosen lanes' cells, shrunk to those whose samples their meshlets may cover.
template <class Samples>
HWY_INLINE Box probe_cells(const Samples& samples, const Transform& transform, const Aabb& box,
                           const Slabs& slabs, int first, const Box& cells, Mask chosen) {
  const Ints one = splat(1), none = splat(CpuTuning::largest_tile);
  Ints column = cells.x0, row = cells.y0;
  Positions at = samples.at(IfThenElseZero(chosen, pair_of(column, row)));
  const auto own = [&](const float* values) HWY_ATTR { return Load(df, values + first); };
  const Slab slab{{own(slabs.normal[0]), own(slabs.normal[1]), own(slabs.normal[2])},
                  own(slabs.middle),
                  own(slabs.reach)};
  const SlabProbe probe(transform, box, slab, to_float(at.x), to_float(at.y));
  Box kept{select(chosen, none, cells.x0), select(chosen, none, cells.y0), IfThenZeroElse(chosen, cells.x1),
           IfThenZeroElse(chosen, cells.y1)};
  while (true) {
    const Mask hit = but_not(chosen, probe.misses(to_float(at.x), to_float(at.y)));
    kept = {select(hit, lesser(kept.x0, column), kept.x0), select(hit, lesser(kept.y0, row), kept.y0),
            select(hit, greater(kept.x1, column + one), kept.x1), select(hit, row + one, kept.y1)};
    const Mask wraps = equal(column + one, cells.x1);
    column = select(wraps, cells.x0, column + one);
    row = select(wraps, row + one, row);
    chosen = both(chosen, less(row, cells.y1));
    if (!any(chosen)) return kept;
    at = samples.at(IfThenElseZero(chosen, pair_of(column, row)));
  }
}

}  // namespace rastrum::cpu::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
