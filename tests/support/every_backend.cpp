#include "support/every_backend.hpp"

#include <hwy/targets.h>

namespace rastrum {
namespace {

std::vector<Target> all_targets() {
  if (devices().back().description.starts_with("emulator")) return {{"EmulatedCuda", Device::cuda(0)}};
  std::vector<Target> targets{{"Reference", Device::cpu(), 0, true}, {"Cuda", Device::cuda()}};
  const std::int64_t runnable = hwy::SupportedTargets() | HWY_STATIC_TARGET;
  for (std::int64_t left = HWY_TARGETS & runnable; left != 0; left &= left - 1) {
    targets.push_back({hwy::TargetName(left & -left), Device::cpu(), left & -left});
  }
  return targets;
}

}  // namespace

INSTANTIATE_TEST_SUITE_P(On, EveryBackend, testing::ValuesIn(all_targets()),
                         testing::PrintToStringParamName());

void EveryBackend::SetUp() {
  hwy::SetSupportedTargetsForTest(GetParam().simd);
  const DeviceInfo gpu = devices().back();
  if (GetParam().device.kind == Device::Kind::cuda && !gpu.available) GTEST_SKIP() << gpu.description;
}

void EveryBackend::TearDown() { hwy::SetSupportedTargetsForTest(0); }

Engine EveryBackend::engine_for(const Scene& scene, const Tuning& tuning, RendererOptions options) {
  options.device = GetParam().device;
  return {scene, options, {tuning, GetParam().reference}};
}

Frame EveryBackend::draw(const Scene& scene, const Camera& camera, const RenderOptions& options,
                         const Tuning& tuning) {
  Frame frame = engine_for(scene, tuning).render(camera, options);
  if (!GetParam().reference) expect_same(draw_reference(scene, camera, options), frame);
  return frame;
}

Frame draw_reference(const Scene& scene, const Camera& camera, const RenderOptions& options) {
  return Engine(scene, {}, {.reference = true}).render(camera, options);
}

void expect_same(const Frame& expected, const Frame& actual) {
  const std::string difference = describe_difference(expected, actual);
  if (difference.empty()) return;
  const std::filesystem::path folder =
      std::filesystem::path("failures") / testing::UnitTest::GetInstance()->current_test_info()->name();
  for (const auto& [name, frame] : {std::pair{"expected", &expected}, {"actual", &actual}}) {
    if (!frame->color.empty()) save(frame->color, (folder / name).concat(".png"));
    if (!frame->ids.empty()) save(frame->ids, (folder / name).concat("-ids.npy"));
  }
  ADD_FAILURE() << difference << "Both frames are in " << folder;
}

Mesh square(float z) {
  Mesh mesh;
  support::add_quad(mesh, {-1, -1, z}, {1, -1, z}, {1, 1, z}, {-1, 1, z});
  return mesh;
}

Camera pixel_camera(Size size) { return Camera::orthographic(size, 0, size.width, 0, size.height); }

}  // namespace rastrum
