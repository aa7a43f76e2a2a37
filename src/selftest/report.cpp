// The report of a device: its self-test, the time of each stage on the benchmark's generated scenes, and what
// other values of the tuning would make of those times.

#include <algorithm>
#include <chrono>
#include <iomanip>
#include <sstream>

#include "checks.hpp"
#include "io/output_file.hpp"
#include "rastrum/framing.hpp"
#include "rastrum/load.hpp"
#include "rastrum/prepare.hpp"
#include "selftest/made_meshes.hpp"
#include "selftest/temporary_folder.hpp"
#include "selftest/test_scenes.hpp"

namespace rastrum {
namespace {

struct TimedScene {
  const char* name;
  /// Makes it with so many times the usual number of vertices along each side.
  Scene (*make)(double scale);
  bool is_tuned = false;  ///< other values of the tuning are tried on it
};

int scaled(int length, double scale) { return std::max(static_cast<int>(length * scale), 4); }

Mesh ball(double scale) { return make_sphere(scaled(528, scale), 0.08F); }

Scene field(double scale) {
  Scene scene;
  scene.add_mesh(ball(scale));
  const int side = scaled(31, scale);
  for (int row = 0; row < side; ++row) {
    for (int column = 0; column < side; ++column)
      scene.add_instance(0, {{1, 0, 0, 0}, {0, 1, 0, 0}, {0, 0, 1, 0}, {2.5 * column, 0, -2.5 * row, 1}});
  }
  return scene;
}

constexpr std::array<TimedScene, 8> timed_scenes{{
    {"ball", [](double s) { return Scene(ball(s)); }, true},
    {"terrain",
     [](double s) { return Scene(made::with_texture(made::terrain(scaled(2001, s)), scaled(2048, s))); }},
    {"room", [](double s) { return Scene(made::room(scaled(372, s), ball(s / 4))); }},
    {"leaves",
     [](double s) { return Scene(made::leaves(scaled(3'000'000, s * s), static_cast<float>(0.004 / s))); }},
    {"pipes", [](double s) { return Scene(made::pipes(scaled(4000, s * s), true)); }, true},
    {"pipes-any", [](double s) { return Scene(made::pipes(scaled(4000, s * s), false)); }},
    {"fans", [](double s) { return Scene(made::fans(scaled(200, s), scaled(1000, s))); }},
    {"field", field, true},
}};

/// The values that were chosen by counting, and that a GPU's own times are likeliest to overturn.
std::vector<std::pair<const char*, CudaTuning>> tunings_to_try() {
  return {{"block 64", {.block = 64}},
          {"slice_side 5", {.slice_side = 5}},
          {"slice_side 18", {.slice_side = 18}},
          {"direct_cells 128", {.direct_cells = 128}},
          {"direct_cells 4096", {.direct_cells = 4096}},
          {"waves 1", {.waves = 1}},
          {"waves 2", {.waves = 2}},
          {"waves 5", {.waves = 5}},
          {"probed_samples 0", {.probed_samples = 0}},
          {"probed_samples 24", {.probed_samples = 24}}};
}

double median_of(std::vector<double> values) {
  std::ranges::sort(values);
  return values[values.size() / 2];
}

class Reporter {
 public:
  Reporter(Device device, const ReportOptions& options) : device_(device), options_(options) {
    frames_ << std::fixed << std::setprecision(3);
    tunings_ << std::fixed << std::setprecision(3);
  }

  void time_scene(const TimedScene& timed) {
    if (options_.on_progress) options_.on_progress(timed.name);
    const Scene scene = timed.make(options_.scale);
    const Size size{scaled(1920, options_.scale), scaled(1080, options_.scale)};
    const Camera lens = Camera::from_intrinsics(
                     size, {1.4 * size.height, 1.4 * size.height, size.width / 2.0, size.height / 2.0},
                     {.radial = {-0.12, 0.03}}),
                 framed = frame_scene(Camera::perspective(size, 0.7), scene),
                 camera = timed.name == std::string_view("room")
                              ? framed.look_at({0.6, 0.1, 0.9}, {-0.3, -0.5, -0.5}).with_range(0.01)
                              : framed;
    Engine cpu(scene, {.device = Device::cpu()}), engine(scene, {.device = device_});
    const std::string name = std::string(timed.name) + " | " + std::to_string(scene.triangle_count());
    const Frame depth = cpu.render(camera, depth_and_ids), picture = cpu.render(camera, {});
    time_frame(frames_, name + " | depth and ids", engine, camera, depth_and_ids, depth);
    time_frame(frames_, name + " | a lit picture", engine, camera, {}, picture);
    const Camera distorted =
        lens.with_opengl_pose(glm::inverse(camera.view_matrix())).with_range(camera.near());
    time_frame(frames_, name + " | depth through a lens", engine, distorted, depth_and_ids,
               cpu.render(distorted, depth_and_ids));
    if (timed.name == std::string_view("terrain")) time_prepared(name, scene, camera, picture);
    if (!timed.is_tuned || device_.kind != Device::Kind::cuda) return;
    for (const auto& [change, tuning] : tunings_to_try()) {
      Engine tuned(scene, {.device = device_}, {{.cuda = tuning}});
      time_frame(tunings_, name + " | " + change, tuned, camera, depth_and_ids, depth);
    }
  }

  void note_failure(const char* scene, const std::exception& error) {
    frames_ << "| " << scene << " | | FAIL: " << error.what() << " |\n";
    passed_ = false;
  }

  bool passed() const { return passed_; }

  std::string text() const {
    const std::string heads =
        " | the CPU's bits | first frame ms | frame ms | stages, ms |\n| --- | --- | --- | --- | --- | --- | "
        "--- |\n";
    return "\n## Frames\n\nA frame is the median of " + std::to_string(frame_count()) +
           " after the first, with its copy to the host. Stages are timed by events in other frames.\n\n| "
           "scene | triangles | work" +
           heads + frames_.str() +
           (tunings_.view().empty() ? ""
                                    : "\n## Depth and ids with other tuning\n\n| scene | triangles | change" +
                                          heads + tunings_.str());
  }

 private:
  static constexpr RenderOptions depth_and_ids{.layers = Layer::depth | Layer::ids};

  int frame_count() const { return std::max(static_cast<int>(9 * options_.scale), 1); }

  /// From a prepared file: with all of it on the device, and within a budget that makes it fetch pages.
  void time_prepared(const std::string& name, const Scene& scene, const Camera& camera,
                     const Frame& picture) {
    const TemporaryFolder folder;
    if (folder.path().empty()) return;
    const std::filesystem::path file = folder.path() / "timed.rastrum";
    const std::size_t bytes = prepare(scene, file).bytes;
    const Scene stored = load_scene(file);
    Engine whole(stored, {.device = device_}), paged(stored, {.device = device_, .memory_budget = bytes / 2});
    time_frame(frames_, name + " | a lit picture from a prepared file", whole, camera, {}, picture);
    const Camera close = camera.look_at({0, 0.4, 0.1}, {0, 0, 0}).with_range(0.01);
    time_frame(frames_, name + " | close up, in half of that file's size", paged, close, {},
               Engine(stored, {.device = Device::cpu()}).render(close, {}));
  }

  void time_frame(std::ostream& table, const std::string& row, Engine& engine, const Camera& camera,
                  const RenderOptions& options, const Frame& expected) {
    Frame frame;
    const auto time_one = [&] {
      const auto start = std::chrono::steady_clock::now();
      frame = engine.render(camera, options);
      return std::chrono::duration<double, std::milli>(std::chrono::steady_clock::now() - start).count();
    };
    const double first_ms = time_one();
    std::vector<double> frame_ms(frame_count());
    std::ranges::generate(frame_ms, time_one);
    const std::string difference = describe_difference(expected, frame);
    passed_ = passed_ && difference.empty();
    table << "| " << row << " | " << (difference.empty() ? "same" : "FAIL: " + difference) << " | "
          << first_ms << " | " << median_of(frame_ms) << " |";
    std::vector<StageTime> stages;
    engine.render(camera, options, &stages);
    for (const StageTime& stage : stages)
      table << (&stage == stages.data() ? " " : ", ") << stage.name << ' ' << stage.milliseconds;
    table << " |\n";
  }

  Device device_;
  const ReportOptions& options_;
  std::ostringstream frames_, tunings_;
  bool passed_ = true;
};

std::string describe_cases(const SelfTestReport& tested) {
  std::ostringstream out;
  out << "# rastrum " << version() << " on " << tested.device.device.name() << "\n\nBuilt with compiler "
      << __VERSION__ << ".\n\n";
  for (const DeviceInfo& info : devices())
    out << "- " << info.device.name() << ": " << (info.available ? "" : "not available: ") << info.description
        << '\n';
  out << "\n## Self-test\n\n| case | result | detail |\n| --- | --- | --- |\n";
  for (const SelfTestCase& c : tested.cases)
    out << "| " << c.name << " | " << (c.passed ? "ok" : "FAIL") << " | " << c.detail << " |\n";
  return out.str();
}

}  // namespace

bool write_device_report(const SelfTestReport& tested, const std::filesystem::path& path,
                         const ReportOptions& options) {
  require(options.scale >= 0.01 && options.scale <= 1, "the report's scale", "from 0.01 to 1", options.scale);
  const std::string cases = describe_cases(tested);
  // A fault may end the process, so the file is written again after each scene.
  const auto write = [&](const Reporter& reporter, std::string_view end) {
    io::write_file(path, {cases, reporter.text(), end});
  };
  Reporter reporter(tested.device.device, options);
  for (const TimedScene& scene : timed_scenes) {
    write(reporter, "\nThe run ended during the scene '" + std::string(scene.name) + "'.\n");
    try {
      reporter.time_scene(scene);
    } catch (const DeviceError& error) {
      reporter.note_failure(scene.name, error);
    }
  }
  write(reporter, "");
  return reporter.passed();
}

}  // namespace rastrum
