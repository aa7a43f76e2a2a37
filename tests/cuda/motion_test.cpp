// Meshes that move on the device, as the emulator sees them.

#include <algorithm>
#include <numbers>

#include "cuda/emulated_test.hpp"
#include "device/cuda/resources.hpp"
#include "support/every_backend.hpp"

namespace rastrum {
namespace {

class CudaMotion : public EmulatedTest {
 protected:
  void TearDown() override {
    memory_.reset();
    EmulatedTest::TearDown();
  }

  /// Valid until the next call.
  std::span<const glm::vec3> on_device(std::span<const glm::vec3> positions) {
    const cuda::Stream stream = cuda::make_stream();
    memory_ = cuda::allocate_device(positions.size_bytes(), nullptr);
    cuda::upload(memory_.get(), positions.data(), positions.size_bytes(), stream.get());
    cudaStreamSynchronize(stream.get());
    return {static_cast<const glm::vec3*>(memory_.get()), positions.size()};
  }

  static Mesh twisted(Mesh mesh) {
    for (glm::vec3& p : mesh.positions) p += glm::vec3(0.3F * p.y * p.z, 0.2F, -0.2F * p.x * p.y);
    return mesh;
  }

  /// Smooth parts, creases, corners, poles of 60 triangles, a seam, and triangles without an area.
  static Mesh awkward_mesh() {
    Mesh mesh = make_sphere(30, 0.3F);
    for (glm::vec3& p : mesh.positions) p = glm::clamp(p, -0.7F, 0.8F) + glm::vec3(0, p.y > 0.99F ? 1 : 0, 0);
    for (glm::uvec3& triangle : std::span(mesh.triangles).subspan(1500, 200)) {
      mesh.positions.push_back(mesh.positions[triangle.y]);
      triangle.y = static_cast<std::uint32_t>(mesh.positions.size() - 1);
    }
    mesh.positions[1000].x = NAN;
    mesh.triangles.emplace_back(5, 5, 6);
    return mesh;
  }

  const RendererOptions gpu{.device = Device::cuda(0)};
  const Camera view = Camera::perspective({120, 100}, 0.9).look_at({1, 2, 3}, {0, 0.2, 0});
  const RenderOptions all{.layers = every_layer};

 private:
  std::shared_ptr<void> memory_;
};

TEST_F(CudaMotion, NormalsAreTheHostsInAnyOrderOfThreads) {
  for (const Mesh& mesh : {awkward_mesh(), twisted(awkward_mesh()), make_sphere(4), make_sphere(40, 0.5F)}) {
    Mesh before = mesh;
    std::ranges::reverse(before.positions);
    for (const std::uint64_t seed : {1, 2}) {
      emulator::configure({.seed = seed});
      Renderer renderer(Scene(before), gpu);
      renderer.update_positions_from_device(0, on_device(mesh.positions));
      expect_same(draw_reference(Scene(mesh), view), renderer.render(view, all));
      const auto calls = emulator::counts().calls;
      EXPECT_NE(std::ranges::find(calls, "normals", &emulator::Counts::Call::range), calls.end());
    }
  }
}

TEST_F(CudaMotion, ALargeFanIsSharedByAWarpAndAHugeOneIsLeftToTheHost) {
  for (const std::uint32_t needles : {33, 5'000, 140'000}) {
    // A cone with a crease all round its tip.
    Mesh cone{.positions = {{0, 1, 0}}};
    for (std::uint32_t i = 0; i < needles; ++i) {
      const double turn = 2 * std::numbers::pi * i / needles;
      cone.positions.emplace_back(0.5 * std::sin(turn), -0.5, 0.5 * std::cos(turn));
      cone.triangles.emplace_back(0, 1 + i, 1 + (i + 1) % needles);
    }
    Renderer renderer(Scene(twisted(cone)), gpu);
    renderer.update_positions(0, cone.positions);
    const Camera tiny = view.scaled(0.15);
    emulator::configure({});
    expect_same(Renderer(Scene(cone), {.device = Device::cpu()}).render(tiny, all),
                renderer.render(tiny, all));
    // The host's normals, and its positions, have to be uploaded.
    EXPECT_EQ(emulator::counts().uploaded_bytes > std::span(cone.positions).size_bytes() + 20'000,
              needles > 1 << 17);
  }
}

TEST_F(CudaMotion, ASteadyMoveUploadsAndAllocatesNothing) {
  Mesh mesh = make_sphere(20);
  Renderer renderer(Scene(mesh), gpu);
  renderer.update_positions(0, mesh.positions);
  renderer.render(view, all);
  emulator::configure({});
  renderer.render(view, all);
  const emulator::Counts still = emulator::counts();
  mesh = twisted(mesh);
  const auto positions = on_device(mesh.positions);
  emulator::configure({});
  renderer.update_positions_from_device(0, positions);
  expect_same(draw_reference(Scene(mesh), view), renderer.render(view, all));
  EXPECT_EQ(emulator::counts().uploaded_bytes, still.uploaded_bytes);
  EXPECT_EQ(emulator::counts().allocations, 0);
  EXPECT_EQ(emulator::counts().host_waits, still.host_waits + 1);
}

TEST_F(CudaMotion, TheHostTakesOverAtAnyBudgetOrWhenWeldedVerticesPart) {
  Mesh touching = square(0);
  support::add_quad(touching, {1, -1, 0}, {2, -1, 0}, {2, 1, 0}, {1, 1, 0});
  touching.positions.resize(12);
  for (std::size_t budget = 8000; budget < 200'000; budget += budget / 3) {
    SCOPED_TRACE(budget);
    std::array meshes{make_sphere(12, 0.2F), Mesh{.positions = make_sphere(6, 1).positions}, touching};
    const auto scene = [&] {
      Scene whole;
      for (const Mesh& mesh : meshes) whole.append(Scene(mesh));
      return whole;
    };
    Renderer renderer(scene(), {.device = Device::cuda(0), .memory_budget = budget});
    for (const std::size_t m : {0, 1, 2, 0}) {
      meshes[m] = twisted(meshes[m]);
      meshes[m].positions[1].z += 0.25F;
      const glm::dvec3 origin(4, 0, -8);
      std::vector<glm::vec3> shifted = meshes[m].positions;
      for (std::size_t v = 0; v < shifted.size(); ++v) {
        shifted[v] += origin;
        meshes[m].positions[v] = glm::dvec3(shifted[v]) - origin;
      }
      renderer.update_positions_from_device(m, on_device(shifted), origin);
      for (const RenderOptions& options : {depth_and_ids, all, {.layers = Layer::ids, .mode = Mode::points}})
        expect_same(draw_reference(scene(), view.scaled(0.3), options),
                    renderer.render(view.scaled(0.3), options));
    }
  }
}

TEST_F(CudaMotion, OtherMemoryIsRefused) {
  const Mesh mesh = make_sphere(4);
  const auto refused = [&](Device device, std::span<const glm::vec3> positions, const std::string& why) {
    Renderer renderer(Scene(mesh), {.device = device});
    expect_error<InvalidArgument>(why, [&] { renderer.update_positions_from_device(0, positions); });
    expect_same(draw_reference(Scene(mesh), view), renderer.render(view, all));
  };
  const auto positions = on_device(mesh.positions);
  refused(Device::cuda(0), mesh.positions, "in the memory of cuda:0");
  refused(Device::cuda(1), positions, "in the memory of cuda:1");
  refused(Device::cuda(0), {positions.data() + 1, positions.size()}, "in the memory of cuda:0");
  refused(Device::cuda(0), positions.subspan(1), "number of positions");
  refused(Device::cpu(), positions, "this renderer is on the CPU");
}

TEST_F(CudaMotion, AFailedMoveMayBeRepeated) {
  const Mesh before = make_sphere(6), after = twisted(before);
  const Camera tiny = view.scaled(0.2);
  const Frame expected = draw_reference(Scene(after), tiny);
  const auto positions = on_device(after.positions);
  int failures = 0;
  for (bool failed = true; failed && !HasFailure(); failures += failed ? 1 : 0) {
    emulator::configure({.multiprocessors = 1});
    Renderer renderer(Scene(before), gpu);
    renderer.render(tiny, all);
    emulator::configure({.multiprocessors = 1, .failing_call = static_cast<std::uint64_t>(failures + 1)});
    try {
      renderer.update_positions_from_device(0, positions);
      renderer.render(tiny, all);
      failed = false;
      emulator::configure({.multiprocessors = 1});
    } catch (const DeviceError&) {
      renderer.render(tiny, all);
      renderer.update_positions_from_device(0, positions);
    }
    expect_same(expected, renderer.render(tiny, all));
  }
  EXPECT_GT(failures, 10);
}

}  // namespace
}  // namespace rastrum
