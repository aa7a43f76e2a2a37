// A pixel's ray is found from those above it, and is the one that a search of its own finds.

#include <gtest/gtest.h>

#include <latch>
#include <thread>

#include "raster/optics.hpp"
#include "raster/rules/lens-inl.hpp"
#include "raster/samples.hpp"

namespace rastrum {
namespace {

TEST(LensSamples, AreThoseOfASearchForEachPixelAlone) {
  const std::array<Lens, 6> lenses{{{.radial = {-0.12, 0.03}, .tangential = {0.001, -0.0005}},
                                    {.radial = {-0.4}, .tangential = {0.01, 0}},
                                    {.radial = {0.5, -0.3}},
                                    {.radial = {0.3}, .divisor = {0.6, 0.1}},
                                    {.radial = {-0.2}, .prism = {0.01, 0.002, -0.02, 0}},
                                    {.model = LensModel::fisheye, .radial = {-0.08}}}};
  std::size_t with_ray = 0, without = 0;
  for (const Lens& lens : lenses) {
    for (const int side : {9, 40, 300}) {
      const double half = side / 2.0;
      const rules::Optics optics = make_optics({half, half, half, half}, lens, lens_reach(lens));
      const Samples samples = lens_samples(Size{side, side}, optics);
      for (int i = 0; i < side * side; ++i) {
        rules::LensTrail none;
        const rules::LensCenter alone = undistort_center(optics, i % side, i / side, 0, none);
        ASSERT_EQ(samples.x[i] != rules::no_ray, alone.valid)
            << &lens - lenses.data() << " " << side << " " << i;
        ++(alone.valid ? with_ray : without);
        if (!alone.valid) continue;
        // A tie may round either way.
        ASSERT_LE(std::max(std::abs(samples.x[i] - alone.x), std::abs(samples.y[i] - alone.y)), 1) << i;
      }
    }
  }
  EXPECT_GT(with_ray, without);
  EXPECT_GT(without, 10000);
}

TEST(LensSamples, ThreadsThatAskForTheHostsCopyAllGetTheSameOne) {
  const Lens lens{.radial = {-0.1}};
  for (int round = 0; round < 20; ++round) {
    Samples on_device = pixel_samples(Size{300, 300});
    on_device.optics = make_optics({150, 150, 150, 150}, lens, lens_reach(lens));
    on_device.device_tables.emplace_back();
    std::array<const Samples*, 4> copies{};
    std::latch start(copies.size());
    std::vector<std::jthread> threads;
    threads.reserve(copies.size());
    for (const Samples*& copy : copies) {
      threads.emplace_back([&] {
        start.arrive_and_wait();
        copy = &on_host(on_device);
      });
    }
    threads.clear();
    ASSERT_EQ(std::ranges::count(copies, &on_host(on_device)), copies.size());
  }
}

}  // namespace
}  // namespace rastrum
