#include "geometry/srgb.hpp"

namespace rastrum {
namespace {

/// x^2.4 is x^2 times the fifth root of x^2. Newton's method finds the root, since pow differs between C
/// libraries.
double linear_from_srgb(double coded) {
  if (coded <= 0.04045) return coded / 12.92;
  const double x = (coded + 0.055) / 1.055;
  double root = 1;
  for (int step = 0; step < 16; ++step) root = (4 * root + x * x / (root * root * root * root)) / 5;
  return x * x * root;
}

rules::ColorTables make_color_tables() {
  rules::ColorTables tables{};
  for (int code = 0; code < 256; ++code)
    tables.to_linear[code] = static_cast<float>(linear_from_srgb(code / 255.0));
  int code = 0;
  for (int step = 0; step <= rules::ColorTables::steps; ++step) {
    const double root = static_cast<double>(step) / rules::ColorTables::steps;
    while (code < 255 && linear_from_srgb((code + 0.5) / 255) <= root * root) ++code;
    tables.from_root[step] = static_cast<std::uint8_t>(code);
  }
  return tables;
}

}  // namespace

float srgb_byte_of(float linear) {
  const rules::ColorTables& tables = color_tables();
  linear = rules::saturate(linear);
  int code = tables.from_root[rules::round_to_int(std::sqrt(linear) * rules::ColorTables::steps)];
  while (code == 255 || linear < tables.to_linear[code]) --code;
  // Within one step, the curve is straight to a hundredth of it.
  const float low = tables.to_linear[code], high = tables.to_linear[code + 1];
  return static_cast<float>(code) + (linear - low) / (high - low);
}

const rules::ColorTables& color_tables() {
  static const rules::ColorTables tables = make_color_tables();
  return tables;
}

}  // namespace rastrum
