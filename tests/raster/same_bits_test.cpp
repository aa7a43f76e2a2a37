// Nothing but the scene, the camera and the options decides a bit.

#include <algorithm>
#include <glm/gtc/matrix_transform.hpp>
#include <thread>

#include "selftest/test_step.hpp"
#include "support/chance.hpp"
#include "support/every_backend.hpp"

namespace rastrum {
namespace {

TEST_P(EveryBackend, PassesTheSelfTest) {
  if (GetParam().reference) GTEST_SKIP() << "the self-test compares with the reference";
  const SelfTestReport report = self_test(GetParam().device);
  EXPECT_GE(report.cases.size(), 19);
  for (const SelfTestCase& c : report.cases) EXPECT_TRUE(c.passed) << c.name << ": " << c.detail;
}

TEST_P(EveryBackend, RandomScenesCamerasAndTuningGiveTheReferencesBits) {
  const char* wanted = std::getenv("RASTRUM_TEST_SEEDS");  // NOLINT(concurrency-mt-unsafe)
  const int seeds = wanted == nullptr ? 60 : std::stoi(wanted);
  std::size_t pixels = 0;
  for (int seed = 0; seed < seeds && !HasFailure(); ++seed) {
    SCOPED_TRACE("seed " + std::to_string(seed));
    Chance chance(seed);
    const Scene plain = chance.scene(), scene = seed % 5 == 4 ? chance.translucent(plain) : plain;
    const Camera camera = chance.camera();
    const RenderOptions options = chance.options(seed % 7 == 4 ? 1 : 0);
    pixels += covered(draw(scene, camera, options, seed % 3 == 0 ? Tuning{} : chance.tuning()));
  }
  EXPECT_GT(pixels, 1000 * seeds);
}

TEST_P(EveryBackend, ARegionHasTheBitsOfThatPartOfTheWhole) {
  std::size_t pixels = 0;
  for (int seed = 0; seed < 48 && !HasFailure(); ++seed) {
    SCOPED_TRACE("seed " + std::to_string(seed));
    Chance chance(1000 + seed);
    const Scene plain = chance.scene(), scene = seed % 5 == 4 ? chance.translucent(plain) : plain;
    const Camera camera = seed % 4 == 3
                              ? Camera::equirectangular({120, 60}).look_at(chance.point(1), chance.point(1))
                              : chance.camera();
    const RenderOptions options{.layers = every_layer,
                                .mode = seed % 3 == 0 ? Mode::points : Mode::surface,
                                .samples = seed % 7 == 1 ? 3 : 1,
                                .peel = seed % 7 == 2 ? 1 : 0,
                                .point_size = seed % 9 == 3 ? 7.5F : 1,
                                .point_radius = seed % 9 == 6 ? 0.05F : 0};
    const auto [width, height] = camera.size();
    const int left = chance.whole(0, width / 2), top = chance.whole(0, height / 2);
    const rules::Box part{left, top, chance.whole(left + 1, width), chance.whole(top + 1, height)};
    const Frame expected = crop(draw_reference(scene, camera, options), part);
    expect_same(expected, engine_for(scene, chance.tuning()).render_region(camera, part, options));
    pixels += covered(expected);
  }
  EXPECT_GT(pixels, 10'000);
}

TEST_P(EveryBackend, RandomClipPositionsRangesAndTuningGiveTheReferencesBits) {
  std::array<std::ptrdiff_t, 2> numbers_set{};
  for (int seed = 0; seed < 40 && !HasFailure(); ++seed) {
    SCOPED_TRACE("seed " + std::to_string(seed));
    Chance chance(seed);
    const int count = chance.whole(1, 900);
    const Mesh mesh =
        seed % 4 == 0 ? make_needles(count, seed) : make_soup(count, 0.003F, seed % 2 == 0 ? 0.1F : 2, seed);
    const auto distance = static_cast<float>(chance.real(0.3, 2.5));
    std::vector<float> positions;
    for (const glm::vec3& p : mesh.positions)
      positions.insert(positions.end(), {2 * p.x, 2 * p.y, p.z, distance + p.z / 2});
    const auto* first_index = reinterpret_cast<const std::int32_t*>(mesh.triangles.data());
    const std::vector indices(first_index, first_index + 3 * mesh.triangles.size());
    const int split = chance.whole(0, count);
    const std::vector<ops::Range> ranges{{split, count - split}, {0, 0}, {0, chance.whole(0, count)}};
    const std::vector<std::int64_t> shape{seed % 3 == 0 ? 3 : 1, chance.whole(1, 140), chance.whole(1, 200),
                                          4};
    const auto draw_two_layers = [&](ops::Context context) {
      TestArrays arrays(context);
      ops::Rasterization in{arrays.copy(positions, {1, std::ssize(mesh.positions), 4}),
                            arrays.copy(indices, {count, 3})};
      if (shape[0] == 3) {
        in.pos.shape.erase(in.pos.shape.begin());
        in.ranges = ranges;
      }
      std::array<std::vector<float>, 2> layers;
      for (std::vector<float>& layer : layers) {
        const ops::Output rast = arrays.make(shape);
        context.rasterize(in, rast);
        layer = arrays.read(rast);
        in.previous = rast;
      }
      return layers;
    };
    const auto expected = draw_two_layers(ops::make_reference_context());
    EXPECT_TRUE(draw_two_layers(
                    ops::ContextFactory::make({.device = GetParam().device}, {chance.tuning()})) == expected);
    for (int layer = 0; layer < 2; ++layer)
      numbers_set[layer] += std::ranges::count_if(expected[layer], std::identity());
  }
  EXPECT_GT(numbers_set[0], 200'000);
  EXPECT_GT(numbers_set[1], 100'000);
}

TEST_P(EveryBackend, RandomWideCamerasAndDiscsGiveTheReferencesBits) {
  const char* wanted = std::getenv("RASTRUM_TEST_SEEDS");  // NOLINT(concurrency-mt-unsafe)
  const int seeds = wanted == nullptr ? 60 : std::stoi(wanted);
  std::size_t pixels = 0;
  for (int seed = 0; seed < seeds / 3 && !HasFailure(); ++seed) {
    SCOPED_TRACE("seed " + std::to_string(seed));
    Chance chance(seed);
    const Scene plain = chance.scene(), scene = seed % 5 == 4 ? chance.translucent(plain) : plain;
    const Camera narrow = chance.camera();
    const Size size = narrow.size();
    const double focal = std::max(size.width, size.height) / chance.real(3, 7);
    const Camera wide =
        seed % 2 == 0
            ? Camera::equirectangular(size)
            : Camera::from_intrinsics(size, {focal, -focal, size.width / 2.1, size.height / 1.9},
                                      {.model = LensModel::fisheye, .radial = {chance.real(-0.04, 0.04)}});
    glm::dmat4 pose = glm::inverse(narrow.view_matrix());
    pose[3] = {glm::dvec3(pose[3]) * chance.real(0, 0.5), 1};
    const Camera camera = seed % 8 == 7 ? narrow
                                        : wide.with_opengl_pose(pose).with_range(
                                              seed % 2 == 0 ? narrow.near() : 0, narrow.far());
    const RenderOptions options{
        .layers = every_layer,
        .mode = seed % 8 >= 5 ? Mode::points : static_cast<Mode>(std::max(chance.whole(-3, 1), 0)),
        .cull = static_cast<Cull>(chance.whole(0, 3)),
        .shading = static_cast<Shading>(std::max(chance.whole(-3, 4), 0)),
        .samples = chance.whole(0, 2) == 0 ? chance.whole(2, 5) : 1,
        .peel = seed % 7 == 4 ? 1 : 0,
        .point_size = static_cast<float>(chance.real(0.1, 3)),
        .point_radius = static_cast<float>(std::max(chance.real(-0.02, 0.02), 0.0))};
    pixels += covered(draw(scene, camera, options, seed % 3 == 0 ? Tuning{} : chance.tuning()));
  }
  EXPECT_GT(pixels, 100 * seeds);
}

TEST_P(EveryBackend, EveryNumberOfSamplesGivesTheReferencesBits) {
  const Scene scene(make_soup(60, 0.02F, 0.8F, 5));
  for (const int samples : {2, 3, 4, 7, 8, 9, 16, 17, 33, 64}) {
    for (const Lens& lens : {Lens{}, Lens{.model = LensModel::fisheye}}) {
      const Camera camera =
          Camera::from_intrinsics({35, 19}, {11, 11, 17, 9}, lens).look_at({0, 0, 1.2}, {0, 0, 0});
      EXPECT_GT(covered(draw(scene, camera, {.layers = Layer::color | Layer::ids, .samples = samples})), 20);
    }
  }
}

TEST_P(EveryBackend, ADenseMeshIsWholeUpToAFisheyesRim) {
  // Near 90 degrees a pixel spans hundreds on the undistorted screen, and no tile is a homography.
  const Scene room(make_sphere(60, 0.05F));
  for (const double focal : {40.0, -90.0}) {
    const Camera camera =
        Camera::from_intrinsics({300, 131}, {focal, std::abs(focal), 150, 60}, {.model = LensModel::fisheye})
            .look_at({0.1, 0, 0}, {1, 1, 1});
    const Frame frame = draw(room, camera, depth_and_ids);
    for_each_pixel(camera.size(), [&](int column, int row) {
      const double degrees = glm::degrees(std::hypot(column - 149.5, row - 59.5) / std::abs(focal));
      EXPECT_TRUE(degrees > 89.9 || frame.ids.at(column, row) >= 0) << column << ", " << row;
    });
  }
}

TEST_P(EveryBackend, SliversAtEveryAngleLoseNoPixel) {
  // A fan of needles covers what the same disc covers as a few wide triangles, at any length.
  constexpr std::uint32_t needles = 1024;
  for (const float radius : {30.0F, 400.0F}) {
    Mesh fan{.positions = {{161.3, 148.9, -1}}}, coarse;
    for (std::uint32_t i = 0; i < needles; ++i) {
      // Around a square, on whole subpixels, so that both have the same outline.
      const float along = radius * (static_cast<float>(i % 256) / 128 - 1);
      const std::array<glm::vec2, 4> sides{
          {{along, -radius}, {radius, along}, {-along, radius}, {-radius, -along}}};
      fan.positions.emplace_back(sides[i / 256] + glm::vec2(160, 150), -1);
      fan.triangles.emplace_back(0, 1 + i, 1 + (i + 1) % needles);
    }
    support::add_quad(coarse, fan.positions[1], fan.positions[257], fan.positions[513], fan.positions[769]);
    const Camera camera = pixel_camera({320, 300});
    EXPECT_TRUE(
        std::ranges::equal(draw(Scene(fan), camera, {.layers = Layer::mask | Layer::ids}).mask.pixels(),
                           draw_reference(Scene(coarse), camera, {.layers = Layer::mask}).mask.pixels()));
  }
}

TEST_P(EveryBackend, MeshletsSmallerThanPixelsLoseNoSample) {
  // Flat meshlets along the axes fill their boxes and slabs, so only the allowance for rounding keeps a
  // sample.
  Mesh plane = support::terrain(41), rough = make_sphere(24, 0.1F);
  for (glm::vec3& p : plane.positions) p.y = 0;
  for (int seed = 0; seed < 24 && !HasFailure(); ++seed) {
    SCOPED_TRACE("seed " + std::to_string(seed));
    Chance chance(seed);
    const float unit = std::array{1.0F, 1e-12F, 1e12F, 1.0F}[seed % 4], offset = seed % 8 == 3 ? 3000 : 0;
    Scene scene;
    for (Mesh mesh : {plane, rough}) {
      for (glm::vec3& p : mesh.positions) p = p * unit + offset;
      scene.add_mesh(std::move(mesh));
    }
    for (int i = 0; i < 12; ++i) {
      const glm::dmat4 placed =
          glm::translate(glm::dmat4(1.0), chance.point(3)) * look_at({0, 0, 0}, chance.point(1));
      const glm::dvec3 stretch = (chance.point(0.4) + 0.6) / static_cast<double>(unit);
      scene.add_instance(i % 3 == 0 ? 1 : 0,
                         glm::translate(glm::scale(placed, stretch), glm::dvec3(-offset)));
    }
    const Size size{48, 40};
    const std::array cameras{Camera::perspective(size, 0.9), Camera::orthographic(size, -4, 4, -4, 4),
                             Camera::from_intrinsics(size, {40, 40, 24, 20}, {.radial = {-0.2}})};
    const Tuning tuning{.cpu = {.probed_pixels = 32}, .meshlet = {chance.whole(8, 64), 128}};
    EXPECT_GT(covered(draw(scene, cameras[seed % 3].look_at({0, 3, 8}, {0, 0, 0}), depth_and_ids, tuning)),
              50);
  }
}

TEST_P(EveryBackend, SmallMeshletsAreCutByTheRangeAndLoseOnlyTheirNonFiniteTriangles) {
  const Mesh whole = make_sphere(40, 0.1F);
  std::vector<glm::vec3> positions = whole.positions;
  for (std::size_t v = 0; v < positions.size(); v += 37)
    positions[v][static_cast<int>(v % 3)] = std::array{NAN, INFINITY, -INFINITY}[v / 3 % 3];
  Mesh broken = whole;
  broken.positions = positions;
  const Size size{50, 40};
  for (const Camera& kind : {Camera::perspective(size, 0.9), Camera::orthographic(size, -1.2, 1.2, -1, 1),
                             Camera::from_intrinsics(size, {40, 40, 25, 20}, {.radial = {-0.2}})}) {
    const Camera camera = kind.look_at({0, 0.5, 3}, {0, 0, 0}).with_range(2.3, 3.9);
    Engine moved = engine_for(Scene(whole));
    moved.update_positions(0, positions);
    const Frame frame = draw(Scene(broken), camera, depth_and_ids);
    expect_same(frame, moved.render(camera, depth_and_ids));
    EXPECT_GT(covered(frame), 200);
  }
}

TEST_P(EveryBackend, CullingLosesNoPointAtTheImagesBorder) {
  // Most of the cloud is outside these views, and points crowd into every pixel of their borders.
  const Scene cloud({.positions = support::terrain(300).positions});
  for (const Lens& lens : {Lens{}, Lens{.radial = {-0.3, 0.1}}, Lens{.model = LensModel::fisheye}}) {
    for (const int samples : {1, 3}) {
      const Camera camera =
          Camera::from_intrinsics({12, 9}, {14, 14, 6, 4}, lens).look_at({0.1, 1, 0.2}, {0, 0, 0});
      EXPECT_EQ(
          covered(draw(cloud, camera, {.layers = every_layer, .shading = Shading::ids, .samples = samples})),
          12 * 9);
    }
  }
}

TEST_P(EveryBackend, RandomBatchesAndPiecesGiveTheReferencesBits) {
  for (int seed = 0; seed < 8; ++seed) {
    Chance chance(seed);
    const Scene scene = chance.scene();
    const std::vector<Camera> cameras = turntable(chance.camera().scaled(0.4), 5, glm::dvec3(0));
    // The budget streams a scene in pieces of the tuning's size.
    engine_for(scene, chance.tuning(), {.memory_budget = 16000})
        .render(cameras, depth_and_ids, [&](std::size_t view, const Frame& frame) {
          expect_same(draw_reference(scene, cameras[view], depth_and_ids), frame);
        });
  }
}

TEST_P(EveryBackend, CullingAndThreadsChangeNoBit) {
  // Walls, shells within shells and things outside the view give every kind of culling something to do.
  Scene scene(make_sphere(70, 0.05F));
  for (int i = 1; i < 9; ++i)
    scene.add_instance(0,
                       glm::scale(glm::translate(glm::dmat4(1.0), {0.2 * i * (i % 3 - 1), 0, -0.1 * i * i}),
                                  glm::dvec3(1 - 0.001 * i)));
  scene.add_instance(scene.add_mesh(square(0.9F)), glm::translate(glm::dmat4(1.0), {1.3, 0, 0}));
  const Camera camera = Camera::perspective({300, 200}, 0.7).look_at({0.3, 0.1, 3}, {0, 0, 0});
  const Frame culled = draw(scene, camera, depth_and_ids, {.cuda = {.wave_meshlets = 1}});
  expect_same(culled, engine_for(scene, {.culling = false}).render(camera, depth_and_ids));
  if (GetParam().device == Device::cpu())
    expect_same(culled, engine_for(scene, {}, {.threads = 1}).render(camera, depth_and_ids));
}

TEST_P(EveryBackend, ABatchIsItsViewsOneByOne) {
  Chance chance(7);
  const Scene scene = chance.scene();
  std::vector<Camera> cameras =
      turntable(Camera::perspective({20, 15}, 1).look_at({0, 1, 3}, {0, 0, 0}), 9, glm::dvec3(0));
  cameras.insert(
      cameras.begin() + 4, 2,
      Camera::from_intrinsics({20, 15}, {20, 20, 9, 8}, {.radial = {0.2}}).look_at({0, 1, 3}, {0, 0, 0}));
  cameras.push_back(Camera::orthographic({20, 15}, -1, 1, -1, 1));
  const RenderOptions options{.layers = every_layer, .samples = 2};
  std::size_t delivered = 0;
  engine_for(scene, {.batch_pixels = 1000})
      .render(cameras, options, [&](std::size_t index, const Frame& frame) {
        EXPECT_EQ(index, delivered++);
        expect_same(draw_reference(scene, cameras[index], options), frame);
      });
  EXPECT_EQ(delivered, cameras.size());
}

TEST_P(EveryBackend, NewPositionsDrawAsANewMeshWould) {
  Mesh touching = square(0);
  support::add_quad(touching, {1, -1, 0}, {2, -1, 0}, {2, 1, 0}, {1, 1, 0});
  touching.positions.resize(12);  // so many loose vertices that equal ones are shared, until they part
  const Camera camera = Camera::perspective({70, 60}, 1.2).look_at({0, 1, 4}, {0, 0, 0});
  for (const Mesh& original : {make_sphere(25), touching, Mesh{.positions = make_sphere(9).positions}}) {
    for (const std::size_t budget : {0, 9000}) {
      Mesh mesh = original;
      const auto with_backdrop = [&] {
        Scene scene(square(-2));
        scene.append(Scene(mesh));
        return scene;
      };
      Engine engine = engine_for(with_backdrop(), {}, {.memory_budget = budget});
      for (int step = 0; step < 3; ++step) {
        expect_same(draw_reference(with_backdrop(), camera), engine.render(camera, {.layers = every_layer}));
        for (std::size_t v = 0; v < mesh.positions.size(); ++v)
          mesh.positions[v] += glm::vec3(0.3, 0.01 * static_cast<double>(v % 7), 0.2);
        engine.update_positions(1, mesh.positions);
      }
      expect_error<InvalidArgument>("number of positions",
                                    [&] { engine.update_positions(0, mesh.positions); });
    }
  }
}

TEST_P(EveryBackend, AStackHoldsEachViewBelowTheOneBefore) {
  const Scene scene(make_sphere(8, 0.2F));
  const Size size{31, 21};
  std::vector<Camera> cameras = turntable(Camera::perspective(size, 1), 5, scene);
  cameras[3] =
      Camera::from_intrinsics(size, {30, 30, 15, 10}, {.radial = {0.1}}).look_at({0, 0, 3}, {0, 0, 0});
  const RenderOptions options{.layers = every_layer, .samples = 2};
  Engine engine = engine_for(scene, {.batch_pixels = 2 * size.area()});
  std::vector<std::size_t> progress;
  const Frame stack =
      engine.render_stacked(cameras, options, [&](std::size_t views) { progress.push_back(views); });
  EXPECT_EQ(progress, (std::vector<std::size_t>{2, 3, 4, 5}));
  ASSERT_EQ(stack.depth.size(), (Size{31, 105}));
  for (int i = 0; i < 5; ++i) {
    Frame view;
    for_each_layer([&](const auto& row) {
      view.*row.image = {size, {std::shared_ptr<void>(), &(stack.*row.image).at(0, 21 * i)}};
    });
    expect_same(draw_reference(scene, cameras[i], options), view);
  }
  expect_error<InvalidArgument>("at least one camera", [&] { engine.render_stacked({}, options); });
}

TEST_P(EveryBackend, FramesOutliveTheRendererAndCallbacksMayThrow) {
  const Scene scene(make_sphere(8));
  const std::vector<Camera> cameras = turntable(Camera::perspective({30, 20}, 1), 4, scene);
  Frame first;
  {
    Engine engine = engine_for(scene, {.batch_pixels = 1});
    first = engine.render(cameras[0], depth_and_ids);
    expect_error<InvalidArgument>("own frame callback", [&] {
      engine.render(cameras, depth_and_ids,
                    [&](std::size_t, const Frame&) { engine.render(cameras[0], depth_and_ids); });
    });
    expect_error<InvalidArgument>("samples", [&] { engine.render(cameras[0], {.samples = 0}); });
    expect_same(draw_reference(scene, cameras[1], depth_and_ids), engine.render(cameras[1], depth_and_ids));
  }
  expect_same(draw_reference(scene, cameras[0], depth_and_ids), first);
}

TEST_P(EveryBackend, RenderersWorkFromSeveralThreads) {
  const Scene scene(make_sphere(20, 0.1F));
  const std::vector<Camera> cameras = turntable(Camera::perspective({50, 40}, 1), 4, scene);
  Engine shared = engine_for(scene);
  std::array<Frame, 4> own_frames, shared_frames;
  {
    std::vector<std::jthread> threads;
    for (std::size_t i = 0; i < cameras.size(); ++i) {
      threads.emplace_back([&, i] {
        own_frames[i] = engine_for(scene).render(cameras[i], {.layers = every_layer});
        shared_frames[i] = shared.render(cameras[i], {.layers = every_layer});
      });
    }
  }
  for (std::size_t i = 0; i < cameras.size(); ++i) {
    expect_same(draw_reference(scene, cameras[i]), own_frames[i]);
    expect_same(own_frames[i], shared_frames[i]);
  }
}

TEST_P(EveryBackend, TiesGoToTheLowestInstanceBeyondFourBillionTriangles) {
  if (GetParam().reference) GTEST_SKIP() << "the reference draws every triangle";
  // 2^14 triangles an instance, all but the last instance behind the camera.
  Mesh mesh = square(-1);
  mesh.triangles.insert(mesh.triangles.begin(), (1 << 14) - 2, {0, 0, 0});
  Scene scene;
  scene.add_mesh(mesh);
  constexpr int instances = (1 << 18) - 1;
  for (int i = 1; i <= instances; ++i)
    scene.add_instance(0, glm::translate(glm::dmat4(1.0), {0, 0, i == instances ? 0 : 5}));
  const Frame frame =
      engine_for(scene).render(Camera::perspective({32, 32}, 1), {.layers = Layer::ids | Layer::instances});
  EXPECT_EQ(frame.ids.at(0, 0), (1 << 14) - 1);
  EXPECT_EQ(std::ranges::count(frame.instances.pixels(), instances - 1), 32 * 32);

  // The next two are in a second group, where the numbers start again. One ties, and one is nearer on the
  // right.
  scene.add_instance(0);
  scene.add_instance(0, glm::translate(glm::dmat4(1.0), {1, 0, 0.5}));
  Engine engine = engine_for(scene);
  const auto instances_at = [&](int peel) {
    const Image<std::int32_t> shown =
        engine.render(Camera::perspective({32, 32}, 1), {.layers = Layer::instances, .peel = peel}).instances;
    return std::pair(shown.at(5, 9), shown.at(27, 9));
  };
  EXPECT_EQ(instances_at(0), std::pair(instances - 1, instances + 1));
  EXPECT_EQ(instances_at(1), std::pair(instances, instances - 1));
  EXPECT_EQ(instances_at(2), std::pair(-1, instances));
  const std::array<glm::dvec3, 3> points{{{-0.2, 0, -0.7}, {0.2, 0, -0.7}, {0.2, 0, -0.5}}};
  EXPECT_EQ(engine.visible(Camera::perspective({32, 32}, 1), points), (std::vector<std::uint8_t>{1, 0, 1}));
}

TEST_P(EveryBackend, InstancesInGroupsGiveTheSameBits) {
  std::size_t pixels = 0;
  for (int seed = 0; seed < 36 && !HasFailure(); ++seed) {
    SCOPED_TRACE("seed " + std::to_string(seed));
    Chance chance(seed);
    Scene scene = seed % 2 == 0 ? chance.scene() : chance.translucent(chance.scene());
    scene.append(scene);  // so that every sample has a tie between two groups
    const Camera camera = chance.camera();
    RenderOptions options = chance.options(seed % 3);
    options.layers = every_layer;
    if (seed % 4 == 2) options.mode = Mode::wireframe;
    const Tuning grouped{.group_elements = 1};
    const Frame frame = engine_for(scene, grouped).render(camera, options);
    expect_same(draw_reference(scene, camera, options), frame);
    EXPECT_EQ(engine_for(scene, grouped).visible(camera, Elements::faces),
              Engine(scene, {}, {.reference = true}).visible(camera, Elements::faces));
    pixels += covered(frame);
  }
  EXPECT_GT(pixels, 10000);
}

}  // namespace
}  // namespace rastrum
