#pragma once

#include <gtest/gtest.h>

#include <algorithm>

#include "selftest/test_scenes.hpp"
#include "support/meshes.hpp"

namespace rastrum {

struct Target {
  std::string name;
  Device device;
  std::int64_t simd = 0;  ///< a Highway target, or 0 for the best
  bool reference = false;
};

inline std::ostream& operator<<(std::ostream& out, const Target& target) { return out << target.name; }

/// Runs a test on the scalar reference, each SIMD target and CUDA; or, linked with the emulator, on that.
class EveryBackend : public testing::TestWithParam<Target> {
 protected:
  void SetUp() override;
  void TearDown() override;

  static Engine engine_for(const Scene& scene, const Tuning& tuning = {}, RendererOptions options = {});

  /// Draws on this test's back end, and fails the test unless the reference draws the same bits.
  static Frame draw(const Scene& scene, const Camera& camera,
                    const RenderOptions& options = {.layers = every_layer}, const Tuning& tuning = {});
};

Frame draw_reference(const Scene& scene, const Camera& camera,
                     const RenderOptions& options = {.layers = every_layer});

/// Fails unless all bits are the same, and then saves both frames for a look.
void expect_same(const Frame& expected, const Frame& actual);

inline constexpr RenderOptions depth_and_ids{.layers = Layer::depth | Layer::ids};

/// A square of side 2 about the origin at this z, facing +z.
Mesh square(float z);

/// One unit a pixel, with the origin at the image's bottom left, looking down -z.
Camera pixel_camera(Size size);

inline std::size_t covered(const Frame& frame) {
  return std::ranges::count_if(frame.ids.pixels(), [](std::int32_t id) { return id >= 0; });
}

template <class Visit>
void for_each_pixel(Size size, const Visit& visit) {
  for (int row = 0; row < size.height && !testing::Test::HasFailure(); ++row) {
    for (int column = 0; column < size.width && !testing::Test::HasFailure(); ++column) visit(column, row);
  }
}

/// Fails unless `work` throws an E whose message holds `part`.
template <class E>
void expect_error(const std::string& part, const std::function<void()>& work) {
  try {
    work();
    ADD_FAILURE() << "nothing was thrown; expected " << part;
  } catch (const E& error) {
    EXPECT_NE(std::string(error.what()).find(part), std::string::npos) << error.what();
  }
}

}  // namespace rastrum
