// The functions that stand in for the maths library agree with it.

#include <gtest/gtest.h>

#include "geometry/srgb.hpp"
#include "raster/rules/lens-inl.hpp"

namespace rastrum {
namespace {

TEST(Portable, TangentAndArctangentAreRightToTheLastFewBits) {
  for (int i = 1; i < 10000; ++i) {
    const double angle = rules::quarter_turn * i / 10000, slope = std::tan(angle);
    ASSERT_NEAR(rules::sine(angle) / rules::cosine(angle) / slope, 1, 1e-15) << angle;
    ASSERT_NEAR(rules::arctangent(slope) / angle, 1, 2e-15) << angle;
  }
}

TEST(Portable, AnglesHoldAllRound) {
  for (int i = -9999; i < 10000; ++i) {
    const double angle = rules::half_turn * i / 10000;
    ASSERT_NEAR(rules::sine(angle), std::sin(angle), 2e-15) << angle;
    ASSERT_NEAR(rules::cosine(angle), std::cos(angle), 2e-15) << angle;
    ASSERT_NEAR(rules::angle_of(3 * std::sin(angle), 3 * std::cos(angle)), angle, 4e-15) << angle;
  }
}

TEST(Portable, TheSrgbTablesAreThoseOfPow) {
  const rules::ColorTables& tables = color_tables();
  for (int code = 0; code < 256; ++code) {
    const double coded = code / 255.0;
    ASSERT_EQ(tables.to_linear[code],
              static_cast<float>(coded <= 0.04045 ? coded / 12.92 : std::pow((coded + 0.055) / 1.055, 2.4)));
  }
  for (int step = 0; step <= rules::ColorTables::steps; ++step) {
    const double linear = std::pow(static_cast<double>(step) / rules::ColorTables::steps, 2);
    const double coded = linear <= 0.0031308 ? linear * 12.92 : 1.055 * std::pow(linear, 1 / 2.4) - 0.055;
    ASSERT_EQ(tables.from_root[step], std::lround(coded * 255)) << step;
  }
}

}  // namespace
}  // namespace rastrum
