// rules::FindTaps, with the taps of a vector of sites at a time.

#include "device/host_loop.hpp"
#include "lift/kernels.hpp"

// Highway includes this file again for each target.
#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "lift/cpu/taps.cpp"
#include <hwy/foreach_target.h>

#include "raster/rules-inl.hpp"

#undef RASTRUM_LIFT_TAPS_INL_HPP
HWY_BEFORE_NAMESPACE();
#include "lift/taps-inl.hpp"

namespace rastrum::lift::HWY_NAMESPACE {

using namespace rastrum::HWY_NAMESPACE;

/// Sites wait here until they fill several vectors, whose look-ups then overlap.
class TapBatch {
 public:
  explicit TapBatch(const rules::FindTaps& kernel) : kernel_(kernel) {}

  HWY_INLINE void add(uint32_t site) {
    sites_[count_] = site;
    if (kernel_.look_at(site, places_[count_], observations_[count_]) && ++count_ == capacity) flush();
  }

  HWY_NOINLINE void flush() {
    for (int first = 0; first < count_; first += lanes) {
      const TapWeights taps = weigh_taps(kernel_.view, observations_from(first));
      alignas(64) std::array<Quad, lanes> weights;
      store_transposed({bits_of(taps.of[0]), bits_of(taps.of[1]), bits_of(taps.of[2]), bits_of(taps.of[3])},
                       weights.data());
      for_each_lane(lane_bits(both(taps.found, first_lanes(count_ - first))), [&](int lane) {
        const auto own = std::bit_cast<std::array<float, 4>>(weights[transposed_place(lane)]);
        kernel_.keep(sites_[first + lane], places_[first + lane], observations_[first + lane], own.data(),
                     HostAtomics{});
      });
    }
    count_ = 0;
  }

 private:
  static constexpr int capacity = 64;

  /// Lanes beyond the count get earlier sites or zeros, which are safe to look up.
  HWY_INLINE Observation observations_from(int first) const {
    static_assert(sizeof(rules::Observation) == 13 * sizeof(int32_t), "each field is named below");
    const auto four = [&](int word) HWY_ATTR RASTRUM_INLINE {
      return load_transposed(
          [&](int lane) { return reinterpret_cast<const int32_t*>(&observations_[first + lane]) + word; });
    };
    const auto a = four(0), b = four(4), c = four(8), d = four(9);
    return {a[0],
            a[1],
            float_of(a[2]),
            float_of(a[3]),
            float_of(b[0]),
            float_of(b[1]),
            float_of(b[2]),
            {float_of(b[3]), float_of(c[0]), float_of(c[1])},
            {float_of(d[1]), float_of(d[2]), float_of(d[3])}};
  }

  const rules::FindTaps kernel_;  ///< a copy, which the stores cannot touch
  int count_ = 0;
  std::array<uint32_t, capacity> sites_{};
  std::array<rules::Vec3d, capacity> places_{};
  std::array<rules::Observation, capacity> observations_{};
};

void find_taps_in(const rules::FindTaps& kernel, uint32_t begin, uint32_t end) {
  TapBatch batch(kernel);
  for (uint32_t site = begin; site < end; ++site) batch.add(site);
  batch.flush();
}

}  // namespace rastrum::lift::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace rastrum::lift {

HWY_EXPORT(find_taps_in);

void define_simd_kernels(ComputeDevice& host) {
  host.define<ForEach<rules::FindTaps>>([](const ForEach<rules::FindTaps>& loop) {
    parallel_runs(loop.count, grain::heavy_items / 4, [&](std::uint32_t begin, std::uint32_t end) {
      HWY_DYNAMIC_DISPATCH(find_taps_in)(loop.kernel, begin, end);
    });
  });
}

}  // namespace rastrum::lift
#endif
