#pragma once

// The built-in scenes of the self-test, which between them reach every stage and layer.

#include <string>
#include <vector>

#include "render/engine.hpp"

namespace rastrum {

struct TestScene {
  std::string name;
  Scene scene;
  std::vector<Camera> cameras;
  RenderOptions options{};
  RendererOptions renderer{};
  Tuning tuning{};
  /// Whether the vertices of every mesh are sheared before it is drawn.
  bool moves = false;
  std::vector<InstancePose> poses{};
};

std::vector<TestScene> make_test_scenes();

/// Its views have every kind of projection.
TestScene make_lift_scene();

std::vector<Frame> draw_test_scene(const TestScene& test, Device device, const EngineOptions& options);

/// A copy of some pixels of each layer.
Frame crop(const Frame& frame, const rules::Box& pixels);

/// Empty if every bit of every layer is the same, else the first difference.
std::string describe_difference(const Frame& expected, const Frame& actual);

/// A closed sphere of radius 1 with ripples of height `ripple`, of 4 * rings * (rings - 1) triangles.
Mesh make_sphere(int rings, float ripple = 0);

/// Triangles with centres in [-1, 1]^3 and sizes from `smallest` to `largest`, evenly by magnitude.
Mesh make_soup(int count, float smallest, float largest, std::uint32_t seed);

/// The same, but from 30 to 2,000 times as long as they are wide.
Mesh make_needles(int count, std::uint32_t seed);

}  // namespace rastrum
