// What a frame costs the CUDA back end as scenes grow, and outgrow the device, as the emulator sees it.

#include <glm/gtc/matrix_transform.hpp>

#include "cuda/emulated_test.hpp"
#include "prepare/prepared_file.hpp"
#include "support/chance.hpp"

namespace rastrum {
namespace {

class CudaHierarchy : public EmulatedTest {
 protected:
  static RendererOptions within(std::size_t budget) {
    return {.device = Device::cuda(0), .memory_budget = budget};
  }

  /// Draws a view, which must have the CPU's bits, and returns what that took.
  static emulator::Counts counts_of(Engine& engine, const Scene& scene, const Camera& camera,
                                    const RenderOptions& options = depth_and_ids) {
    const Frame expected = Renderer(scene, {.device = Device::cpu()}).render(camera, options);
    emulator::configure({});
    expect_same(expected, engine.render(camera, options));
    return emulator::counts();
  }

  static std::uint64_t meshlets_read(emulator::Counts counts) {
    return counts.warp_operations["raster"]["still_shows"].turns;
  }

  /// Each warp that takes boxes asks once for places in a queue.
  static std::uint64_t warps_culling(emulator::Counts counts) {
    return counts.warp_operations["cull"]["reserve_one"].votes;
  }

  static bool was_shaded_on_the_device(const emulator::Counts& counts) {
    return !counts.calls.empty() &&
           std::ranges::count(counts.calls, "resolve", &emulator::Counts::Call::range) != 0 &&
           std::ranges::count(counts.calls, "copy back", &emulator::Counts::Call::range) != 0;
  }

  /// Straight down on a terrain, of which it sees `reach` to each side.
  static Camera above(double x, double reach, Size size = {64, 48}) {
    return Camera::perspective(size, 2 * std::atan(reach)).look_at({x, 1, 0.1}, {x, 0, 0.1}, {0, 0, -1});
  }

  const Tuning deep{.cuda = {.wave_meshlets = 1, .deep_meshlets = 1}};
};

TEST_F(CudaHierarchy, WhatIsOutOfViewCostsNothing) {
  const auto work = [&](int side) {
    // The triangles in view are as many and as large, and the rest grows.
    const Scene scene(support::terrain(side));
    Engine engine(scene, within(0), {deep});
    return warps_culling(counts_of(engine, scene, above(0.3, 10.0 / side)));
  };
  EXPECT_LT(work(800), 3 * work(100));
}

TEST_F(CudaHierarchy, WhatIsHiddenIsDroppedNearItsRoot) {
  Scene scene(square(0));
  scene.add_mesh(make_sphere(100));
  for (int i = 0; i < 40; ++i)
    scene.add_instance(1,
                       glm::scale(glm::translate(glm::dmat4(1.0), {0.01 * i, 0, -2 - i}), glm::dvec3(0.3)));
  const Camera camera = Camera::perspective({64, 64}, 0.6).look_at({0, 0, 2}, {0, 0, 0});
  Tuning shallow = deep;
  shallow.cuda.deep_meshlets = UINT32_MAX;
  Engine from_the_cut(scene, within(0), {deep}), from_the_leaves(scene, within(0), {shallow});
  const auto selects = [&](Engine& engine) {
    emulator::configure({.count_reads = true});
    EXPECT_EQ(covered(engine.render(camera, depth_and_ids)), 64 * 64);
    return emulator::counts().reads["cull"]["hierarchy"].bytes;
  };
  if (!emulator::checks_kernel_accesses()) GTEST_SKIP() << "this build does not count reads";
  // The first wave has no Hi-Z yet, and descends to its leaves either way.
  EXPECT_LT(selects(from_the_cut), selects(from_the_leaves) / 2);
}

TEST_F(CudaHierarchy, MeshletsSmallerThanPixelsCostTheirSamples) {
  Scene scene(make_sphere(150, 0.05F));
  for (int i = 1; i < 16; ++i)
    scene.add_instance(0, glm::translate(glm::dmat4(1.0), {2.5 * (i % 4), 0, -2.5 * (i >> 2)}));
  const Camera camera = frame_scene(Camera::perspective({64, 48}, 0.7), scene);
  const std::size_t pixels =
      covered(Renderer(scene, {.device = Device::cpu()}).render(camera, depth_and_ids));
  Tuning unprobed = deep;
  unprobed.cuda.probed_samples = 0;
  Engine probing(scene, within(0), {deep}), plain(scene, within(0), {unprobed});
  // A sample's ray meets the near side and the far side, and grazes the slabs of some neighbours.
  EXPECT_LT(meshlets_read(counts_of(probing, scene, camera)), 3 * pixels);
  EXPECT_GT(meshlets_read(counts_of(plain, scene, camera)), 4 * pixels);
}

TEST_F(CudaHierarchy, APreparedFileTakesNoMoreOfTheDeviceThanOfTheDisk) {
  const Scene source(make_sphere(200, 0.1F));
  const PreparedFile file(source);
  const Camera camera = frame_scene(Camera::perspective({40, 30}, 0.7), source);
  emulator::configure({});
  Engine engine(file.open(), within(0), {{.cuda = {.spare_slices = 0, .triangle_queue = 10}}});
  const emulator::Counts counts = counts_of(engine, source, camera, {.layers = Layer::color | Layer::ids});
  EXPECT_TRUE(was_shaded_on_the_device(counts));
  EXPECT_EQ(engine.prepared_bytes(), 0);
  // The frame and the queues come on top.
  EXPECT_LT(counts.peak_bytes, file.bytes().size() + 250'000);
}

TEST_F(CudaHierarchy, OnlyWhatIsSeenIsFetchedAndANearbyViewFindsIt) {
  const Scene source(support::with_texture(support::terrain(600), 2048));
  const RenderOptions picture{.layers = Layer::color | Layer::ids};
  for (const Scene& scene : {source, through_file(source)}) {
    Engine engine(scene, within(7'000'000), {{.cuda = {.triangle_queue = 100}}});
    const emulator::Counts first = counts_of(engine, source, above(0.3, 0.04), picture),
                           second = counts_of(engine, source, above(0.301, 0.04), picture);
    EXPECT_TRUE(was_shaded_on_the_device(first) && was_shaded_on_the_device(second));
    EXPECT_LT(first.peak_bytes, 7'500'000);
    EXPECT_LT(first.uploaded_bytes, 4'000'000);
    EXPECT_LT(second.uploaded_bytes, first.uploaded_bytes / 10);
    // Further on, the oldest pages make way.
    for (int step = 1; step < 8; ++step)
      EXPECT_TRUE(
          was_shaded_on_the_device(counts_of(engine, source, above(0.3 - 0.15 * step, 0.04), picture)));
    // All of it is more than the cache holds.
    EXPECT_FALSE(was_shaded_on_the_device(counts_of(engine, source, above(0, 1), picture)));
  }
}

TEST_F(CudaHierarchy, ACloudIsFetchedAsFarAsItIsSeen) {
  const Scene source({.positions = support::terrain(700).positions});
  for (const Scene& scene : {source, through_file(source)}) {
    Engine engine(scene, within(1'500'000));
    EXPECT_LT(counts_of(engine, source, above(0.3, 0.05)).uploaded_bytes, 700'000);
    counts_of(engine, source, above(0, 1), {.layers = Layer::ids, .point_size = 2});
  }
}

TEST_F(CudaHierarchy, PagesAreCopiedWhileThoseBeforeAreDrawn) {
  const Scene scene(support::terrain(300));
  Engine engine(scene, within(1'000'000));
  const emulator::Counts counts = counts_of(engine, scene, above(0, 1));
  // Between the launch that draws and the copy of the next pages, the host waits for no stream, but for an
  // event that was recorded before that launch.
  std::string order;
  for (const emulator::Counts::Call& call : counts.calls) {
    if (call.range == "raster") order += 'D';
    if (call.range == "pages" && call.what.starts_with("pinned"))
      order += call.what == "pinned download" ? 'A' : 'C';
  }
  EXPECT_NE(order.find("ADCADC"), std::string::npos) << order;
  EXPECT_EQ(order.find("AC"), std::string::npos) << order;
}

TEST_F(CudaHierarchy, AnAlphaMaskLargerThanTheBudgetIsStillApplied) {
  Mesh mesh = support::with_texture(square(0), 512);
  for (Color& texel : mesh.materials[0].texture.pixels()) texel.a = texel.r;
  mesh.materials[0].alpha_cutoff = 0.5F;
  const Scene scene(mesh);
  Engine engine(scene, within(200'000));
  const Camera camera = Camera::orthographic({30, 400}, -0.05, 0.05, -1, 1).look_at({0, 0, 1}, {0, 0, 0});
  counts_of(engine, scene, camera);
  const std::size_t pixels = covered(engine.render(camera, depth_and_ids));
  EXPECT_GT(pixels, 3000);
  EXPECT_LT(pixels, 9000);
}

TEST_F(CudaHierarchy, RandomScenesGiveTheSameBitsThroughPages) {
  int shaded = 0;
  for (int seed = 0; seed < 18 && !HasFailure(); ++seed) {
    SCOPED_TRACE("seed " + std::to_string(seed));
    Chance chance(seed);
    Scene source = seed % 3 == 0 ? chance.translucent(chance.scene()) : chance.scene();
    // It is larger than any budget here, and little of it is in view.
    source.add_instance(source.add_mesh(support::with_texture(support::terrain(120), 512)),
                        glm::scale(glm::dmat4(1.0), {30, 1, 30}));
    const Camera camera = chance.camera();
    RenderOptions options = chance.options(seed % 5 == 4 ? 1 : 0);
    options.layers = every_layer;
    Tuning tuning = chance.tuning();
    tuning.cuda.least_shading_pages = 0;
    tuning.cuda.meshlet_queue += 64;
    tuning.cuda.largest_piece = 200'000;
    tuning.meshlet = largest_meshlet;
    Engine engine(seed % 2 == 0 ? through_file(source) : source, within(chance.whole(200'000, 2'000'000)),
                  {tuning});
    shaded += was_shaded_on_the_device(counts_of(engine, source, camera.scaled(0.5), options)) ? 1 : 0;
  }
  EXPECT_GE(shaded, 3);
}

TEST_F(CudaHierarchy, ADamagedPageIsAnErrorAndTheOthersStillDraw) {
  const Scene source(support::terrain(400));
  const PreparedFile file(source);
  file.flip_bit(40'000);
  expect_error<FileError>("checksum", [&] { const Engine whole(file.open(), within(0)); });
  Engine engine(file.open(), within(1'000'000));
  int failures = 0;
  for (const double x : {-0.9, 0.9, -0.9, 0.9}) {
    try {
      counts_of(engine, source,
                Camera::orthographic({30, 200}, -0.1, 0.1, -1, 1).look_at({x, 1, 0}, {x, 0, 0}, {0, 0, -1}));
    } catch (const FileError&) {
      ++failures;
    }
  }
  EXPECT_EQ(failures, 2);
}

}  // namespace
}  // namespace rastrum
