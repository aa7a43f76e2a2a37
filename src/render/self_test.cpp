#include <algorithm>

#include "render/test_scenes.hpp"

namespace rastrum {
namespace {

SelfTestCase compare_with_reference(const TestScene& test, Device device) {
  const std::vector<Frame> expected = draw_test_scene(test, Device::cpu(), {.reference = true});
  const std::vector<Frame> actual = draw_test_scene(test, device, {test.tuning});
  std::size_t covered = 0;
  for (std::size_t view = 0; view < expected.size(); ++view) {
    const std::string difference = describe_difference(expected[view], actual[view]);
    if (!difference.empty()) return {test.name, false, "view " + std::to_string(view) + ": " + difference};
    covered += std::ranges::count(expected[view].mask.pixels(), true);
  }
  return {test.name, covered > 0,
          std::to_string(covered) + " covered pixels in " + std::to_string(expected.size()) +
              (expected.size() == 1 ? " view" : " views")};
}

}  // namespace

SelfTestReport self_test(Device device) {
  SelfTestReport report{choose_device(device), {}};
  for (const TestScene& test : make_test_scenes()) {
    try {
      report.cases.push_back(compare_with_reference(test, report.device.device));
    } catch (const DeviceError& error) {
      report.cases.push_back({test.name, false, error.what()});
    }
  }
  return report;
}

}  // namespace rastrum
