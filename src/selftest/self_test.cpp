#include <algorithm>

#include "backends/cuda.hpp"
#include "lift/lifter.hpp"
#include "rastrum/load.hpp"
#include "rastrum/prepare.hpp"
#include "selftest/temporary_folder.hpp"
#include "selftest/test_scenes.hpp"
#include "selftest/test_step.hpp"

namespace rastrum {
namespace {

/// Runs a case, and notes its result or the device's failure.
using Attempt = std::function<void(const std::string&, const std::function<SelfTestCase()>&)>;

SelfTestCase compare_with_reference(const TestScene& test, const TestScene& tested, Device device) {
  const std::vector<Frame> expected = draw_test_scene(test, Device::cpu(), {.reference = true});
  const std::vector<Frame> actual = draw_test_scene(tested, device, {tested.tuning});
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

/// Of a part of each view.
SelfTestCase compare_regions(const TestScene& test, Device device) {
  Engine reference(test.scene, {}, {.reference = true}), tested(test.scene, {.device = device});
  const RenderOptions options{.layers = every_layer};
  std::size_t covered = 0;
  for (const Camera& camera : test.cameras) {
    const auto [width, height] = camera.size();
    const rules::Box pixels{width / 3, height / 3, width - 1, height};
    const Frame expected = crop(reference.render(camera, options), pixels);
    const std::string difference =
        describe_difference(expected, tested.render_region(camera, pixels, options));
    if (!difference.empty()) return {"regions", false, difference};
    covered += std::ranges::count(expected.mask.pixels(), true);
  }
  return {"regions", covered > 0, std::to_string(covered) + " covered pixels"};
}

/// The device draws the scene from a prepared file, and the reference from memory.
SelfTestCase compare_prepared(const TestScene& test, Device device, const std::filesystem::path& file) {
  prepare(test.scene, file);
  TestScene stored = test;
  stored.scene = load_scene(file);
  return compare_with_reference(test, stored, device);
}

/// Some of them must not be 0.
SelfTestCase compare_numbers(const std::string& name, const std::vector<float>& expected,
                             const std::vector<float>& actual) {
  const auto bits = [](float value) { return rules::bits_of(value); };
  const auto [first, other] = std::ranges::mismatch(expected, actual, {}, bits, bits);
  if (first != expected.end() || other != actual.end())
    return {name, false, "number " + std::to_string(first - expected.begin()) + " differs"};
  const std::ptrdiff_t filled = std::ssize(expected) - std::ranges::count(expected, 0);
  return {name, filled > 0,
          std::to_string(filled) + " of " + std::to_string(expected.size()) + " numbers are set"};
}

std::vector<float> find_visible(Engine& engine, const TestScene& test) {
  std::vector<float> all;
  for (const Camera& camera : test.cameras) {
    for (const Elements elements : {Elements::vertices, Elements::faces})
      std::ranges::copy(engine.visible(camera, elements), std::back_inserter(all));
  }
  return all;
}

/// Lifts the scene's own pictures, or its instances for a vote.
std::vector<float> lift_back(Engine& engine, const TestScene& test, Elements onto, Reduce reduce,
                             std::span<const InstancePose> poses = {}) {
  Lifter lifter(engine, {.onto = onto, .reduce = reduce, .texture_size = {48, 32}});
  for (const Camera& camera : test.cameras) {
    const Frame frame =
        engine.render(camera, {.layers = Layer::color | Layer::instances | Layer::distance, .poses = poses});
    lifter.add(camera, reduce == Reduce::vote ? raster_of(frame.instances) : raster_of(frame.color),
               raster_of(frame.distance), poses);
  }
  LiftResult result = lifter.result();
  std::ranges::copy(result.values, std::back_inserter(result.weights));
  for (const std::int32_t label : result.labels) result.weights.push_back(static_cast<float>(label + 1));
  return result.weights;
}

/// As PyTorch runs it: in scratch memory that is the caller's, and from a graph.
std::vector<float> run_step_from_graph(Device device) {
  ops::Context owner({.device = device});
  std::vector<std::shared_ptr<void>> lent;
  ops::Context context(
      {.device = device, .cuda_stream = owner.cuda_stream(), .allocate_scratch = [&](std::size_t bytes) {
         return lent.emplace_back(owner.allocate(bytes));
       }});
  return run_test_step(context, [&](const std::function<void()>& make_calls) {
    cuda::replay_from_graph(device.index, context.cuda_stream(), make_calls);
  });
}

/// As with CUDA tensors: a view's normals stay on the device, and then become the vertices of a mesh there.
SelfTestCase compare_device_arrays(const std::string& name, Device device) {
  const Mesh ball = make_sphere(8);
  const Camera near = Camera::perspective({19, 6}, 0.1).look_at({0, 0, 9}, {0, 0, 0}), view = near.scaled(8);
  Engine reference(Scene(ball), {}, {.reference = true}), tested(Scene(ball), {.device = device});
  reference.update_positions(0, reference.render(near, {.layers = Layer::normals}).normals.pixels());
  const Frame kept = tested.render(near, {.layers = Layer::normals, .memory = Memory::device});
  tested.move_vertices(0, {{kept.normals.data(), ball.positions.size()}, Memory::device});
  const Frame expected = reference.render(view, {.layers = every_layer});
  const std::string difference = describe_difference(expected, tested.render(view, {.layers = every_layer}));
  const auto covered = std::ranges::count(expected.mask.pixels(), true);
  return {name, difference.empty() && covered > 0,
          difference.empty() ? std::to_string(covered) + " covered pixels" : difference};
}

/// A step of gradients; and on CUDA, what only that has.
void compare_gradients(Device device, const Attempt& attempt) {
  ops::Context reference = ops::make_reference_context();
  const std::vector<float> expected = run_test_step(reference);
  std::string name = "gradients";
  attempt(name, [&] {
    ops::Context tested({.device = device});
    return compare_numbers(name, expected, run_test_step(tested));
  });
  if (device.kind != Device::Kind::cuda) return;
  attempt(name = "gradients from a graph",
          [&] { return compare_numbers(name, expected, run_step_from_graph(device)); });
  attempt(name = "arrays that stay on the device", [&] { return compare_device_arrays(name, device); });
}

}  // namespace

SelfTestReport self_test(Device device) {
  SelfTestReport report{choose_device(device), {}};
  const auto attempt = [&](const std::string& name, const std::function<SelfTestCase()>& run) {
    try {
      report.cases.push_back(run());
    } catch (const DeviceError& error) {
      report.cases.push_back({name, false, error.what()});
    }
  };
  device = report.device.device;
  for (const TestScene& test : make_test_scenes())
    attempt(test.name, [&] { return compare_with_reference(test, test, device); });
  const TestScene test = make_lift_scene();
  attempt("regions", [&] { return compare_regions(test, device); });
  TestScene whole = test;
  whole.options.layers = every_layer;
  whole.name = "a prepared file";
  if (const TemporaryFolder folder; !folder.path().empty())
    attempt(whole.name, [&] { return compare_prepared(whole, device, folder.path() / "test.rastrum"); });
  TestScene paged = whole;
  paged.name = "its pages, as they are needed";
  paged.renderer.memory_budget = 200'000;
  paged.tuning.cuda.least_shading_pages = 0;
  if (const TemporaryFolder folder; !folder.path().empty())
    attempt(paged.name, [&] { return compare_prepared(paged, device, folder.path() / "test.rastrum"); });
  whole.name = "instances in groups";
  whole.tuning.group_elements = 1;
  attempt(whole.name, [&] { return compare_with_reference(whole, whole, device); });
  const auto compare = [&](const std::string& name, const std::function<std::vector<float>(Engine&)>& work) {
    attempt(name, [&] {
      Engine reference(test.scene, {.device = Device::cpu()}, {.reference = true}),
          tested(test.scene, {.device = device});
      return compare_numbers(name, work(reference), work(tested));
    });
  };
  compare("visible vertices and faces", [&](Engine& engine) { return find_visible(engine, test); });
  compare("means on faces",
          [&](Engine& engine) { return lift_back(engine, test, Elements::faces, Reduce::mean); });
  compare("votes on vertices",
          [&](Engine& engine) { return lift_back(engine, test, Elements::vertices, Reduce::vote); });
  compare("best views on texels",
          [&](Engine& engine) { return lift_back(engine, test, Elements::texels, Reduce::best); });
  compare("means on posed instances", [&](Engine& engine) {
    std::vector<InstancePose> poses;
    for (const Instance& instance : test.scene.instances()) {
      poses.push_back({instance.transform, poses.size() == 1});
      poses.back().transform[3].x += 0.1 * static_cast<double>(poses.size());
    }
    return lift_back(engine, test, Elements::vertices, Reduce::mean, poses);
  });
  compare_gradients(device, attempt);
  return report;
}

}  // namespace rastrum
