// The commands that print a result.

#include <algorithm>
#include <array>
#include <charconv>
#include <glm/geometric.hpp>
#include <iomanip>
#include <iostream>

#include "cli/commands.hpp"
#include "cli/progress.hpp"
#include "cli/views.hpp"

namespace rastrum::cli {
namespace {

/// Reads back as the same double.
std::string exact(double value) {
  std::array<char, 32> text{};
  return {text.data(), std::to_chars(text.data(), text.data() + text.size(), value).ptr};
}

std::string exact(const glm::dvec3& p) {
  return "[" + exact(p.x) + ", " + exact(p.y) + ", " + exact(p.z) + "]";
}

double median(std::vector<double> values) {
  std::ranges::sort(values);
  return (values[values.size() / 2] + values[(values.size() - 1) / 2]) / 2;
}

/// The median of each stage over some frames, after one that warms up. The whole frame comes last.
std::vector<StageTime> time_stages(Renderer& renderer, const Camera& camera, const RenderOptions& options,
                                   int frames) {
  std::vector<StageTime> stages = renderer.profile(camera, options);
  std::vector<std::vector<double>> times(stages.size());
  for (int frame = 0; frame < frames; ++frame) {
    // Events slow a frame down, so the whole is timed without them.
    const std::vector<StageTime> profiled = stages.size() > 1 ? renderer.profile(camera, options) : stages;
    for (std::size_t i = 0; i + 1 < stages.size(); ++i) times[i].push_back(profiled.at(i).milliseconds);
    const Stopwatch watch;
    renderer.render(camera, options);
    times.back().push_back(watch.seconds() * 1000);
  }
  for (std::size_t i = 0; i < stages.size(); ++i) stages[i].milliseconds = median(times[i]);
  return stages;
}

}  // namespace

void info_command(const Arguments& arguments) {
  Job job;
  job.load(with_transform_read(arguments, {}));
  const Scene& scene = job.scene();
  print_warnings(scene.warnings());
  const Bounds box = scene.bounds();
  if (arguments.json) {
    std::cout << R"({"vertices": )" << scene.vertex_count() << R"(, "triangles": )" << scene.triangle_count()
              << R"(, "meshes": )" << scene.mesh_count() << R"(, "instances": )" << scene.instances().size()
              << R"(, "bounds": )"
              << (box.empty() ? "null" : "[" + exact(box.min) + ", " + exact(box.max) + "]") << "}\n";
    return;
  }
  std::cout << "vertices   " << scene.vertex_count() << "\ntriangles  " << scene.triangle_count()
            << "\nmeshes     " << scene.mesh_count() << "\ninstances  " << scene.instances().size() << "\n"
            << std::setprecision(glm::dot(box.min, box.min) < 1e6 ? 7 : 10);
  if (box.empty()) return;
  for (int axis = 0; axis < 3; ++axis)
    std::cout << "xyz"[axis] << "          " << box.min[axis] << " to " << box.max[axis] << "\n";
}

void bench_command(const Arguments& arguments) {
  CameraSet views = plan_views(arguments);
  Job job;
  const Stopwatch loading;
  job.load(with_transform_read(arguments, views));
  const double load_ms = loading.seconds() * 1000;
  print_warnings(job.scene().warnings());
  place_views(views, arguments.camera, job);
  const Stopwatch preparing;
  Renderer renderer(job.scene(), arguments.renderer);
  const double prepare_ms = preparing.seconds() * 1000;
  RenderOptions options = arguments.render;
  options.layers = arguments.timed_layers;
  std::vector<StageTime> stages = time_stages(renderer, views.cameras[0], options, arguments.frames);
  const double frame_ms = stages.back().milliseconds;
  stages.pop_back();

  const DeviceInfo& device = renderer.device();
  std::cout << std::fixed << std::setprecision(3);
  if (arguments.json) {
    std::cout << R"({"device": )" << std::quoted(device.device.name()) << R"(, "description": )"
              << std::quoted(device.description) << R"(, "triangles": )" << job.scene().triangle_count()
              << R"(, "load_ms": )" << load_ms << R"(, "prepare_ms": )" << prepare_ms << R"(, "frame_ms": )"
              << frame_ms << R"(, "stages_ms": {)";
    for (const StageTime& stage : stages)
      std::cout << (&stage == stages.data() ? "" : ", ") << std::quoted(stage.name) << ": "
                << stage.milliseconds;
    std::cout << "}}\n";
    return;
  }
  std::cout << "device     " << device.device.name() << " (" << device.description << ")\ntriangles  "
            << job.scene().triangle_count() << "\nload       " << load_ms << " ms\nprepare    " << prepare_ms
            << " ms\nframe      " << frame_ms << " ms (the median of " << arguments.frames << ")\n";
  for (const StageTime& stage : stages)
    std::cout << "  " << std::left << std::setw(14) << stage.name << stage.milliseconds << " ms\n";
}

void devices_command() {
  for (const DeviceInfo& info : devices()) {
    std::cout << std::left << std::setw(8) << info.device.name() << (info.available ? "" : "not available: ")
              << info.description << "\n";
  }
}

bool selftest_command(const Arguments& arguments, const MoreCases& tensor_cases) {
  const bool reports = !arguments.report.empty();
  SelfTestReport report = self_test(arguments.renderer.device);
  const std::vector<SelfTestCase> more =
      reports && tensor_cases ? tensor_cases(report.device.device) : std::vector<SelfTestCase>();
  report.cases.insert(report.cases.end(), more.begin(), more.end());
  std::cout << "rastrum " << version() << ", built with compiler " << __VERSION__ << "\n";
  devices_command();
  std::cout << "\n"
            << report.device.device.name() << " against the scalar reference, every bit of every layer:\n";
  for (const SelfTestCase& c : report.cases)
    std::cout << (c.passed ? "  ok    " : "  FAIL  ") << std::left << std::setw(34) << c.name << ' '
              << c.detail << "\n";
  const auto passed = std::ranges::count_if(report.cases, &SelfTestCase::passed);
  std::cout << passed << " of " << report.cases.size() << " cases passed\n";
  if (!reports) return passed == std::ssize(report.cases);
  if (more.empty() && report.device.device.kind == Device::Kind::cuda)
    std::cout
        << "CUDA tensors were not tried: that needs the Python package's command, and PyTorch with CUDA\n";
  const auto show = [](std::string_view scene) { std::cout << "timing " << scene << std::endl; };
  const bool same_bits = write_device_report(report, arguments.report, {arguments.report_scale, show});
  std::cout << (same_bits ? "every timed frame had the CPU's bits"
                          : "FAIL: some timed frames did not have the CPU's bits")
            << "; the report is " << arguments.report.string() << "\n";
  return same_bits && passed == std::ssize(report.cases);
}

}  // namespace rastrum::cli
