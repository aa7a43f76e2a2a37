// How the CUDA back end behaves in a program, as the emulator sees it.

#include <algorithm>
#include <glm/gtc/matrix_transform.hpp>
#include <numeric>
#include <thread>

#include <cuda_runtime.h>

#include "cuda/emulated_test.hpp"
#include "device/cuda/resources.hpp"
#include "lift/lifter.hpp"
#include "support/every_backend.hpp"

namespace rastrum {
namespace {

class Cuda : public EmulatedTest {
 protected:
  void TearDown() override {
    EmulatedTest::TearDown();
    EXPECT_EQ(cudaGetLastError(), cudaSuccess);
  }

  static TestScene test_scene_named(const std::string& name) {
    const std::vector<TestScene> tests = make_test_scenes();
    return *std::ranges::find(tests, name, &TestScene::name);
  }

  static std::vector<std::string> calls_among(std::initializer_list<std::string_view> kinds) {
    std::vector<std::string> names;
    for (const auto& call : emulator::counts().calls) {
      const std::string name = call.what == "launch" ? call.range : call.what;
      if (std::ranges::find(kinds, name) != kinds.end()) names.push_back(name);
    }
    return names;
  }

  const RendererOptions gpu{.device = Device::cuda(0)};
  const Scene mixed = test_scene_named("occlusion").scene;
  const Camera view = test_scene_named("occlusion").cameras[0].scaled(0.4);
  const RenderOptions all{.layers = every_layer};
};

TEST_F(Cuda, TheOrderOfBlocksWarpsAndLanesChangesNoBit) {
  const Frame expected = draw_reference(mixed, view);
  for (int seed = 1; seed <= 5; ++seed) {
    emulator::configure({.seed = static_cast<std::uint64_t>(seed), .multiprocessors = seed * seed});
    expect_same(expected, Engine(mixed, gpu, {{.cuda = {.wave_meshlets = 1}}}).render(view, all));
  }
}

TEST_F(Cuda, EveryQueueMayHoldOneEntry) {
  expect_same(draw_reference(mixed, view),
              Engine(mixed, gpu, {{.cuda = {.wave_meshlets = 1, .meshlet_queue = 1, .triangle_queue = 1}}})
                  .render(view, all));
}

TEST_F(Cuda, ASceneLargerThanTheDeviceIsStreamed) {
  const Scene scene(make_sphere(200, 0.1F));
  constexpr std::size_t memory = 1'200'000;
  emulator::configure({.memory = memory});
  Engine engine(scene, gpu, {{.cuda = {.triangle_queue = 500}}});
  ASSERT_GT(engine.prepared_bytes(), 2 * memory);
  for (const Mode mode : {Mode::surface, Mode::points}) {
    const RenderOptions options{.layers = every_layer, .mode = mode};
    expect_same(draw_reference(scene, view, options), engine.render(view, options));
  }
}

TEST_F(Cuda, StreamingKeepsToItsBudgetAndCopiesBesideTheWork) {
  const Scene scene(make_sphere(200, 0.1F));
  const Camera tiny = view.scaled(0.3);
  emulator::configure({});
  const Frame frame = Engine(scene, {.device = Device::cuda(0), .memory_budget = 400'000},
                             {{.cuda = {.triangle_queue = 100}}})
                          .render(tiny, depth_and_ids);
  expect_same(draw_reference(scene, tiny, depth_and_ids), frame);
  const emulator::Counts counts = emulator::counts();
  EXPECT_LT(counts.peak_bytes, 400'000);
  const void* drawing = std::ranges::find(counts.calls, "raster", &emulator::Counts::Call::range)->stream;
  EXPECT_GT(std::ranges::count_if(
                counts.calls,
                [&](const auto& call) { return call.what == "pinned upload" && call.stream != drawing; }),
            40);
}

TEST_F(Cuda, VisibilityAndLiftingKeepToTheBudget) {
  const Scene scene(make_sphere(120, 0.1F));
  const Camera tiny = view.scaled(0.3);
  const Image<float> depths = draw_reference(scene, tiny).depth;
  const auto work = [&](Engine engine) {
    Lifter lifter(engine, {.onto = Elements::faces});
    lifter.add(tiny, raster_of(depths));
    return std::tuple(engine.visible(tiny, Elements::vertices), lifter.result().values,
                      lifter.result().weights);
  };
  const auto expected = work({scene, {}, {.reference = true}});
  const auto peak_bytes = [&](std::size_t budget) {
    emulator::configure({});
    EXPECT_TRUE(work({scene,
                      {.device = Device::cuda(0), .memory_budget = budget},
                      {{.cuda = {.triangle_queue = 100}}}}) == expected);
    return emulator::counts().peak_bytes;
  };
  EXPECT_GT(peak_bytes(0), 8'000'000);
  // The frame and the queues come on top.
  for (const std::size_t budget : {400'000, 2'000'000, 6'000'000})
    EXPECT_LT(peak_bytes(budget), budget + 100'000);
}

TEST_F(Cuda, ALargeFaceIsSummedByManyThreadsToTheSameBits) {
  const Scene scene(square(0));
  const Camera camera = Camera::perspective({300, 200}, 0.8).look_at({0.3, 0.2, 3}, {0, 0, 0});
  // Five channels of all magnitudes and both signs.
  std::vector<float> features(camera.size().area() * 5);
  for (std::size_t i = 0; i < features.size(); ++i)
    features[i] = std::ldexp(static_cast<float>(i % 1013) - 400, static_cast<int>(i / 160 % 97) - 40);
  const Image<std::int32_t> labels(camera.size());
  for (int i = 0; std::int32_t & label : labels.pixels()) label = i++ / 7 % 11 % 4;
  for (const Reduce reduce : {Reduce::mean, Reduce::best, Reduce::vote}) {
    const auto lifted = [&](Engine engine) {
      Lifter lifter(engine, {Elements::faces, reduce});
      lifter.add(camera, reduce == Reduce::vote ? raster_of(labels)
                                                : Raster{.data = features.data(),
                                                         .size = camera.size(),
                                                         .channels = 5,
                                                         .type = NumberType::float32});
      const LiftResult result = lifter.result();
      return std::tuple(result.values, result.labels, result.weights);
    };
    const auto expected = lifted({scene, {}, {.reference = true}});
    EXPECT_GT(std::get<2>(expected)[0], rules::LooseRuns::most_linked * rules::LinkRuns::segment);
    EXPECT_EQ(lifted({scene, gpu}), expected);
  }
}

TEST_F(Cuda, ALiftThatOutgrowsTheBudgetMovesToTheHostWithItsVotes) {
  const Scene scene(make_sphere(30));
  Engine engine(scene, {.device = Device::cuda(0), .memory_budget = 900'000}),
      reference(scene, {}, {.reference = true});
  Lifter lifter(engine, {Elements::faces, Reduce::vote}),
      expected(reference, {Elements::faces, Reduce::vote});
  std::vector<bool> on_device;
  for (const Camera& camera : turntable(view.scaled(0.5), 12, glm::dvec3(0))) {
    // Each pixel has a label of its own, so the table of votes keeps growing.
    const Image<std::int32_t> labels(camera.size());
    std::iota(labels.pixels().begin(), labels.pixels().end(), 10'000 * on_device.size());
    expected.add(camera, raster_of(labels));
    const auto copy = cuda::allocate_device(labels.pixels().size_bytes(), nullptr);
    cuda::upload(copy.get(), labels.data(), labels.pixels().size_bytes(),
                 static_cast<cudaStream_t>(engine.cuda_stream()));
    emulator::configure({});
    lifter.add(
        camera,
        {.data = copy.get(), .size = camera.size(), .type = NumberType::int32, .memory = Memory::device});
    // Drawing the depths takes one raster kernel, and the query on the device another.
    on_device.push_back(calls_among({"raster"}).size() > 1);
  }
  EXPECT_TRUE(on_device.front());
  EXPECT_FALSE(on_device.back());
  EXPECT_EQ(lifter.result().labels, expected.result().labels);
  EXPECT_EQ(lifter.result().weights, expected.result().weights);
}

TEST_F(Cuda, EachFailureIsTypedLeaksNothingAndLeavesTheRendererUsable) {
  Scene scene(make_sphere(12));
  scene.append(Scene(
      {.positions = {{1, 1, 1}}, .texcoords = {{0, 0}}, .materials = {{.texture = Image<Color>({2, 2})}}}));
  const std::vector cameras{
      view.scaled(0.2),
      Camera::from_intrinsics({9, 7}, {8, 8, 4, 3}, {.radial = {0.1}}).look_at({0, 0, 3}, {0, 0, 0})};
  const std::array expected{draw_reference(scene, cameras[0]), draw_reference(scene, cameras[1])};
  const auto check_frame = [&](std::size_t index, const Frame& frame) {
    expect_same(expected[index], frame);
  };
  for (const std::size_t budget : {0, 9000}) {
    std::set<std::string> codes;
    for (std::uint64_t call = 1; !HasFailure(); ++call) {
      SCOPED_TRACE(call);
      emulator::configure({.multiprocessors = 1, .failing_call = call});
      std::optional<Engine> engine;
      try {
        engine.emplace(scene, RendererOptions{.device = Device::cuda(0), .memory_budget = budget},
                       EngineOptions{{.cuda = {.block = 32, .waves = 2, .wave_meshlets = 3}}});
        engine->render(cameras, all, check_frame);
        EXPECT_EQ(emulator::counts().allocations + emulator::counts().launches, call - 1)
            << "a failure went unreported";
        break;
      } catch (const DeviceError& error) {
        codes.insert(error.code());
        EXPECT_NE(std::string(error.what()).find(error.code()), std::string::npos);
      }
      if (engine) engine->render(cameras, all, check_frame);
      engine.reset();
      EXPECT_EQ(emulator::live_resources(), 0);
    }
    EXPECT_EQ(codes, (std::set<std::string>{"cudaErrorLaunchOutOfResources", "cudaErrorMemoryAllocation"}));
  }
}

TEST_F(Cuda, AViewThatFailedToBeLiftedMayBeAddedAgain) {
  const Scene scene(make_sphere(6));
  const Camera first = view.scaled(0.2), second = turntable(first, 5, glm::dvec3(0))[1];
  const Image<std::int32_t> labels = draw_reference(scene, first).ids;
  for (const Reduce reduce : {Reduce::mean, Reduce::best, Reduce::vote}) {
    Engine reference(scene, {}, {.reference = true});
    Lifter whole(reference, {Elements::faces, reduce});
    for (const Camera& camera : {first, second}) whole.add(camera, raster_of(labels));
    const LiftResult expected = whole.result();
    int failures = 0;
    for (std::uint64_t call = 1; failures + 1U == call && !HasFailure(); ++call) {
      SCOPED_TRACE(call);
      emulator::configure({.multiprocessors = 1});
      Engine engine(scene, gpu, {{.cuda = {.block = 32}}});
      Lifter lifter(engine, {Elements::faces, reduce});
      emulator::configure({.multiprocessors = 1, .failing_call = call});
      const auto repeated = [&](const auto& work) {
        try {
          return work();
        } catch (const DeviceError&) {
          ++failures;
          return work();
        }
      };
      for (const Camera& camera : {first, second}) repeated([&] { lifter.add(camera, raster_of(labels)); });
      const LiftResult result = repeated([&] { return lifter.result(); });
      EXPECT_EQ(result.values, expected.values);
      EXPECT_EQ(result.labels, expected.labels);
      EXPECT_EQ(result.weights, expected.weights);
    }
    EXPECT_GT(failures, 40);
  }
}

TEST_F(Cuda, AutoFallsBackAndCudaDoesNot) {
  emulator::configure({.driver_version = 0});
  EXPECT_EQ(Renderer(mixed).device().device, Device::cpu());
  expect_error<DeviceError>("no NVIDIA driver", [&] { const Renderer renderer(mixed, gpu); });
  emulator::configure({});
  EXPECT_EQ(Renderer(mixed).device().device, Device::cuda(0));
  expect_error<DeviceError>("no device 2, only 2",
                            [&] { const Renderer renderer(mixed, {.device = Device::cuda(2)}); });
}

TEST_F(Cuda, AutoWarnsOnlyIfADriverIsThereAndRefused) {
  for (const emulator::Settings& quiet : {emulator::Settings{}, {.devices = 0}, {.driver_version = 0}}) {
    emulator::configure(quiet);
    EXPECT_EQ(Renderer(mixed).device().warning, "");
  }
  emulator::configure({.driver_version = 12020});
  const DeviceInfo fallen = Renderer(mixed).device();
  EXPECT_EQ(fallen.device, Device::cpu());
  EXPECT_NE(fallen.warning.find("up to CUDA 12.2, and this build needs CUDA 13"), std::string::npos)
      << fallen.warning;
  EXPECT_EQ(Renderer(mixed, {.device = Device::cpu()}).device().warning, "");
}

TEST_F(Cuda, NoOtherDeviceGetsAContext) {
  emulator::configure({});
  std::jthread([&] {
    Frame kept;
    {
      Engine engine(mixed, {.device = Device::cuda(1)}, {{.batch_pixels = 1}});
      kept = engine.render(view, {.memory = Memory::device});
      engine.update_positions(0, mixed.mesh(0).positions);
      // The second view is abandoned on its way.
      EXPECT_THROW(engine.render(std::array{view, view}, all,
                                 [](std::size_t, const Frame&) { throw Error("enough"); }),
                   Error);
    }
    Device::cuda(1).synchronize();
    kept = {};
    EXPECT_EQ(emulator::counts().contexts, std::set{1});
    EXPECT_EQ(Renderer(mixed).device().device, Device::cuda(0));
  }).join();
}

TEST_F(Cuda, AForkedChildLeavesWhatItInheritsAlone) {
  auto renderer = std::make_unique<Renderer>(mixed, gpu);
  Frame on_device = renderer->render(view, {.memory = Memory::device}), pinned = renderer->render(view, all);
  const auto in_child = [&] {
    expect_error<DeviceError>("forked", [&] { renderer->render(view, all); });
    expect_error<DeviceError>("forked", [&] { const Renderer another(mixed, gpu); });
    renderer.reset();
    on_device = pinned = {};
    expect_same(draw_reference(mixed, view), Renderer(mixed).render(view, all));
    std::_Exit(HasFailure() ? 1 : 0);
  };
  GTEST_FLAG_SET(death_test_style, "fast");
  EXPECT_EXIT(in_child(), testing::ExitedWithCode(0), "");
  expect_same(pinned, renderer->render(view, all));
}

TEST_F(Cuda, ACallersStaleErrorIsNotOurs) {
  Renderer renderer(mixed, gpu);
  EXPECT_EQ(cudaSetDevice(7), cudaErrorInvalidDevice);
  expect_same(draw_reference(mixed, view), renderer.render(view, all));
  EXPECT_EQ(cudaPeekAtLastError(), cudaErrorInvalidDevice);
  // A new lens needs Thrust's scan, which would take that error for its own.
  const Camera lens =
      Camera::from_intrinsics({30, 20}, {25, 25, 15, 10}, {.radial = {0.1}}).look_at({0, 0, 3}, {0, 0, 0});
  expect_same(draw_reference(mixed, lens), renderer.render(lens, all));
}

TEST_F(Cuda, MemoryGrowsAndGoesWhileEarlierViewsAreQueued) {
  std::vector<Camera> growing;
  for (const double scale : {0.2, 0.5, 1.0, 2.0}) growing.push_back(view.scaled(scale));
  Engine(mixed, gpu)
      .render(growing, {.layers = every_layer, .samples = 2}, [&](std::size_t i, const Frame& frame) {
        expect_same(draw_reference(mixed, growing[i], {.layers = every_layer, .samples = 2}), frame);
      });
  // Its uploads are still queued.
  const Renderer unused(mixed, gpu);
}

TEST_F(Cuda, RunsOnTheChosenDeviceAndStreamAndLeavesLayersThere) {
  const auto current = [] {
    int device = -1;
    cudaGetDevice(&device);
    return device;
  };
  cudaStream_t stream = nullptr;
  cudaSetDevice(1);
  cudaStreamCreateWithFlags(&stream, cudaStreamNonBlocking);
  for (const std::size_t budget : {0, 120'000}) {
    cudaSetDevice(0);
    emulator::configure({});
    const Frame frame =
        Renderer(mixed, {.device = Device::cuda(1), .memory_budget = budget, .cuda_stream = stream})
            .render(view, {.layers = Layer::normals, .memory = Memory::device});
    EXPECT_EQ(current(), 0);
    for (const auto& call : emulator::counts().calls)
      EXPECT_TRUE(call.what != "launch" || call.stream == stream);
    EXPECT_EQ(frame.normals.cuda_device(), 1);
    expect_error<InvalidArgument>("CUDA device", [&] { frame.normals.pixels(); });
    const Frame copy{.normals = Image<glm::vec3>(view.size())};
    cudaSetDevice(1);
    cudaMemcpyAsync(copy.normals.data(), frame.normals.data(), copy.normals.pixels().size_bytes(),
                    cudaMemcpyDeviceToHost, stream);
    expect_same(draw_reference(mixed, view, {.layers = Layer::normals}), copy);
  }
  EXPECT_EQ(current(), 1);
  cudaStreamDestroy(stream);
  cudaSetDevice(0);
}

// PyTorch's default stream. Its one handle means another stream on each device.
TEST_F(Cuda, RunsOnTheLegacyStreamOfADeviceThatIsNotCurrent) {
  Mesh moved = make_sphere(12);
  Renderer renderer(Scene(moved), {.device = Device::cuda(1), .cuda_stream = cudaStreamLegacy});
  for (glm::vec3& p : moved.positions) p.x *= 0.5F;
  const std::size_t bytes = std::span(moved.positions).size_bytes();
  cudaStream_t producer = nullptr;
  cudaSetDevice(1);
  cudaStreamCreateWithFlags(&producer, cudaStreamDefault);
  const auto positions = cuda::allocate_device(bytes, nullptr);
  cuda::upload(positions.get(), moved.positions.data(), bytes, producer);
  cudaSetDevice(0);
  emulator::configure({});
  renderer.update_positions_from_device(
      0, {static_cast<const glm::vec3*>(positions.get()), moved.positions.size()});
  expect_same(draw_reference(Scene(moved), view), renderer.render(view, all));
  for (const auto& call : emulator::counts().calls)
    EXPECT_TRUE(call.what != "launch" || call.stream == cudaStreamLegacy);
  cudaStreamDestroy(producer);
}

TEST_F(Cuda, AStackStaysOnTheDevice) {
  const std::vector<Camera> cameras = turntable(view.scaled(0.3), 3, glm::dvec3(0));
  const Frame expected =
      Renderer(mixed, {.device = Device::cpu()}).render_stacked(cameras, {.layers = Layer::normals});
  for (const std::size_t budget : {0, 120'000}) {
    const Frame stack =
        Engine(mixed, {.device = Device::cuda(0), .memory_budget = budget}, {{.batch_pixels = 1}})
            .render_stacked(cameras, {.layers = Layer::normals, .memory = Memory::device});
    EXPECT_EQ(stack.normals.cuda_device(), 0);
    const Frame copy{.normals = Image<glm::vec3>(stack.normals.size())};
    cuda::download(copy.normals.data(), stack.normals.data(), copy.normals.pixels().size_bytes(),
                   cuda::make_stream().get());
    expect_same(expected, copy);
  }
}

TEST_F(Cuda, ASteadyFrameAllocatesNothingAndWaitsOnce) {
  Renderer renderer(mixed, gpu);
  renderer.render(view, all);
  emulator::configure({});
  renderer.render(view.look_at({0.5, 1, 3.5}, {0, 0, 0}), all);
  EXPECT_EQ(emulator::counts().allocations, 0);
  EXPECT_EQ(emulator::counts().host_waits, 1);
}

TEST_F(Cuda, LensesAreMadeOnTheDeviceAndKept) {
  const auto lens = [](int number) {
    return Camera::from_intrinsics({60, 50}, {50, 50, 30, 25}, {.radial = {0.1 + 0.001 * number}})
        .look_at({0, 0, 3}, {0, 0, 0});
  };
  Renderer renderer(Scene(make_sphere(8)), gpu);
  const auto counts_for = [&](const Camera& camera) {
    emulator::configure({});
    renderer.render(camera, depth_and_ids);
    return emulator::counts();
  };
  counts_for(view);
  const std::size_t schedule_bytes = counts_for(view).uploaded_bytes;
  for (int round = 0; round < 2; ++round) {
    for (int number = 0; number < 12; ++number) {
      EXPECT_EQ(counts_for(lens(number)).uploaded_bytes, schedule_bytes);
      EXPECT_EQ(calls_among({"lens"}).empty(), round == 1);
    }
  }
  for (int number = 12; number < 20; ++number) counts_for(lens(number));
  EXPECT_EQ(counts_for(lens(20)).allocations, 0);
  // With too small a budget, the host shades through the device's lens.
  expect_same(draw_reference(mixed, lens(0)),
              Renderer(mixed, {.device = Device::cuda(0), .memory_budget = 120'000}).render(lens(0), all));
}

TEST_F(Cuda, AFrameOfThreeWavesTakesNineteenLaunchesAndNoQuery) {
  Engine engine(Scene(make_sphere(30)), gpu, {{.cuda = {.wave_meshlets = 1}}});
  emulator::configure({});
  engine.render(view, depth_and_ids);
  EXPECT_EQ(calls_among({"raster"}).size(), 3);
  EXPECT_EQ(emulator::counts().launches + calls_among({"memset"}).size(), 19);
  EXPECT_EQ(emulator::counts().occupancy_queries, 0);
}

TEST_F(Cuda, ACopyBackRunsBesideTheNextViewsKernels) {
  Engine engine(mixed, gpu, {{.batch_pixels = 1}});
  emulator::configure({});
  engine.render(turntable(view, 3, glm::dvec3(0)), {.layers = Layer::depth},
                [](std::size_t, const Frame&) {});
  EXPECT_EQ(calls_among({"resolve", "pinned download", "wait"}),
            (std::vector<std::string>{"resolve", "pinned download", "resolve", "pinned download", "wait",
                                      "resolve", "pinned download", "wait", "wait"}));
  std::map<std::string, const void*> streams;
  for (const auto& call : emulator::counts().calls) streams[call.what] = call.stream;
  EXPECT_NE(streams["launch"], streams["pinned download"]);
}

TEST_F(Cuda, SmallViewsShareTheirLaunches) {
  Renderer renderer(Scene(make_sphere(10)), gpu);
  emulator::configure({});
  EXPECT_EQ(renderer.render(turntable(view.scaled(0.2), 50, glm::dvec3(0)), depth_and_ids).size(), 50);
  EXPECT_EQ(calls_among({"raster"}).size(), 1);
}

TEST_F(Cuda, FramesBeyondThePinnedLimitArePageable) {
  expect_same(draw_reference(mixed, view),
              Engine(mixed, gpu, {{.cuda = {.pinned_frames = 20'000}}}).render(view, all));
  EXPECT_FALSE(calls_among({"pageable download"}).empty());
}

TEST_F(Cuda, EveryStageIsMarkedAndTimed) {
  std::vector<StageTime> times;
  emulator::configure({});
  Engine(mixed, gpu, {{.cuda = {.wave_meshlets = 1}}}).render(view, all, &times);
  std::vector<std::string> names(times.size());
  std::ranges::transform(times, names.begin(), &StageTime::name);
  EXPECT_EQ(names, (std::vector<std::string>{"clear", "cull", "raster", "clip and bin", "tiles", "pyramid",
                                             "points", "resolve", "copy back"}));
  for (const auto& call : emulator::counts().calls) EXPECT_TRUE(call.what != "launch" || !call.range.empty());
}

TEST_F(Cuda, ALargeTriangleSpreadsOverTheDevice) {
  emulator::configure({.multiprocessors = 8});
  Renderer(Scene({.positions = {{-10, -10, -1}, {2000, -10, -1}, {-10, 2000, -1}}, .triangles = {{0, 1, 2}}}),
           gpu)
      .render(pixel_camera({512, 512}), depth_and_ids);
  const emulator::WarpOperations loop = emulator::counts().warp_operations["tiles"]["draw_samples"];
  EXPECT_EQ(loop.warps.size(), 8 * 16);
  EXPECT_EQ(loop.turns, 512 * 512 / 32);
}

TEST_F(Cuda, ALargeTriangleSpreadsOverTheDeviceWhenItsQueueIsFull) {
  Mesh mesh;
  for (const float z : {-1.0F, -2.0F, -3.0F})
    support::add_quad(mesh, {0, 0, z}, {512, 0, z}, {512, 512, z}, {0, 512, z});
  const Scene scene(mesh);
  emulator::configure({.multiprocessors = 16});
  expect_same(
      draw_reference(scene, pixel_camera({512, 512}), depth_and_ids),
      Engine(scene, gpu, {{.cuda = {.triangle_queue = 1}}}).render(pixel_camera({512, 512}), depth_and_ids));
  const emulator::WarpOperations loop = emulator::counts().warp_operations["tiles"]["draw_samples"];
  EXPECT_GE(loop.turns, 3 * 512 * 512 / 32);
  EXPECT_LE(loop.longest_task, 32 * 16);  // a warp's worth of tiles
}

TEST_F(Cuda, PixelLoopsKeepMostLanesBusy) {
  const Camera camera = Camera::perspective({400, 300}, 0.8).look_at({0, 0, 3}, {0, 0, 0});
  for (const Mesh& mesh : {make_sphere(40), make_sphere(130), make_needles(4000, 1)}) {
    emulator::configure({});
    Renderer(Scene(mesh), gpu).render(camera, depth_and_ids);
    std::uint64_t turns = 0, lanes = 0;
    for (auto& [stage, functions] : emulator::counts().warp_operations) {
      for (const char* loop : {"draw_samples", "draw_lone_samples"}) {
        turns += functions[loop].turns;
        lanes += functions[loop].lanes;
      }
    }
    EXPECT_GT(lanes, 20 * turns) << mesh.triangles.size();
  }
}

TEST_F(Cuda, ASmallTriangleReadsTheDepthBeforeItsAtomic) {
  const auto atomics = [&](const Scene& scene) {
    emulator::configure({});
    Engine(scene, gpu, {{.cuda = {.meshlet_queue = 16}, .culling = false}}).render(view, depth_and_ids);
    return emulator::counts().warp_operations["raster"]["atomicMin"].lanes;
  };
  Scene scene(make_sphere(30));
  const std::uint64_t alone = atomics(scene);
  for (int i = 1; i < 5; ++i) scene.add_instance(0, glm::scale(glm::dmat4(1.0), glm::dvec3(1 - 0.02 * i)));
  EXPECT_LT(atomics(scene), 3 * alone);
}

TEST_F(Cuda, ASliverCostsItsLengthAtAnyAngleAndThroughALens) {
  const Camera pinhole = Camera::from_intrinsics({600, 600}, {600, 600, 300, 300});
  const Camera lens = Camera::from_intrinsics({600, 600}, {600, 600, 300, 300}, {.radial = {-0.1}});
  for (const float length : {60.0F, 500.0F}) {
    for (const float angle : {0.0F, 0.4F, 0.78F, 1.3F, 2.4F}) {
      const glm::vec3 center{0.001, 0.002, -1},
          along = glm::vec3(std::cos(angle), std::sin(angle), 0) / 600.0F, across{-along.y, along.x, 0};
      const Scene sliver(
          {.positions = {center - along * length / 2.0F, center + along * length / 2.0F - across,
                         center + along * length / 2.0F + across},
           .triangles = {{0, 1, 2}}});
      for (const Camera& camera : {pinhole, lens}) {
        emulator::configure({});
        const auto pixels = static_cast<double>(covered(Renderer(sliver, gpu).render(camera, depth_and_ids)));
        std::uint64_t turns = 0;
        for (auto& [stage, functions] : emulator::counts().warp_operations)
          turns += functions["draw_samples"].turns;
        EXPECT_GT(pixels, length / 3);
        EXPECT_GE(32 * turns, pixels);
        EXPECT_LE(turns, 8 * (length / 32 + 1)) << length << " pixels at " << angle;
      }
    }
  }
}

TEST_F(Cuda, HeavyMeshletsAreSharedOut) {
  const Scene scene(make_sphere(16));
  const auto pixel_loop = [&](int spare_slices) {
    emulator::configure({.multiprocessors = 16});
    Engine(scene, gpu, {{.cuda = {.spare_slices = spare_slices}}}).render(view.scaled(5), depth_and_ids);
    return emulator::counts().warp_operations["raster"]["draw_samples"];
  };
  const emulator::WarpOperations whole = pixel_loop(0), shared = pixel_loop(128);
  EXPECT_EQ(shared.lanes, whole.lanes);
  EXPECT_GT(shared.warps.size(), 10 * whole.warps.size());
  EXPECT_LT(shared.longest_task, whole.longest_task / 8);
}

TEST_F(Cuda, ATriangleIsShadedOnceInAPixelWhateverItsSamples) {
  if (!emulator::checks_kernel_accesses()) GTEST_SKIP() << "this build does not count reads";
  const Scene scene(make_sphere(6));
  const auto lanes_reading_meshes = [&](int samples, std::size_t planes) {
    emulator::configure({.count_reads = true});
    const RenderOptions options{.samples = samples};
    expect_same(
        draw_reference(scene, view, options),
        Engine(scene, gpu, {{.cuda = {.sample_keys = planes * view.size().area()}}}).render(view, options));
    return emulator::counts().reads["resolve"]["meshes"].lanes;
  };
  const std::uint64_t once = lanes_reading_meshes(1, 1);
  EXPECT_LT(lanes_reading_meshes(8, 8), 2 * once);
  EXPECT_LT(lanes_reading_meshes(8, 3), 5 * once);
  EXPECT_GT(lanes_reading_meshes(8, 1), 7 * once);
  EXPECT_LT(lanes_reading_meshes(40, 64), 4 * once);
}

TEST_F(Cuda, HiddenMeshletsAreNotRead) {
  if (!emulator::checks_kernel_accesses()) GTEST_SKIP() << "this build does not count reads";
  const Scene scene(make_sphere(200));
  const auto bytes_read = [&](bool culling) {
    emulator::configure({.count_reads = true});
    Engine(scene, gpu, {{.cuda = {.wave_meshlets = 1}, .culling = culling}})
        .render(view.scaled(4), depth_and_ids);
    return emulator::counts().reads["raster"]["geometry"].distinct_bytes;
  };
  const std::uint64_t everything = bytes_read(false);
  EXPECT_LT(bytes_read(true), everything * 2 / 3);
  const emulator::Reads last_select = emulator::counts().last_reads["cull"];
  EXPECT_GT(last_select.lanes, 16 * last_select.loads);
}

}  // namespace
}  // namespace rastrum
