// What the CUDA kernels do in one steady frame, counted under the emulator. None of it is a time.
//   rastrum-counts SCENE              a frame
//   rastrum-counts SCENE --changes    what a move or another lens adds to it
//   rastrum-counts SCENE --culling    what the hierarchy leaves of it; --work adds the loads, which is slow
//   rastrum-counts FILE --paging      what a prepared file takes of the device, and what views of it fetch

#include <algorithm>
#include <glm/gtc/matrix_transform.hpp>
#include <iostream>
#include <utility>

#include "device/cuda/stream_device.hpp"
#include "emulator.hpp"
#include "render/engine.hpp"
#include "workloads.hpp"

namespace rastrum::benchmark {
namespace {

/// As many as an RTX 4090 has.
constexpr int multiprocessors = 128;
const RenderOptions depth_and_ids{.layers = Layer::depth | Layer::ids};

/// Counts the second run of `work`, when all memory is there.
emulator::Counts count_steady(const Workload& w, const Tuning& tuning, bool count_reads,
                              const std::function<void(Engine&)>& work) {
  emulator::configure({.multiprocessors = multiprocessors});
  Engine engine(w.scene, {.device = Device::cuda(0)}, {tuning});
  work(engine);
  emulator::configure({.multiprocessors = multiprocessors, .count_reads = count_reads});
  work(engine);
  return emulator::counts();
}

template <class Number>
void print(const std::string& key, Number value) {
  std::cout << ", \"" << key << "\": " << value;
}

double ratio(std::uint64_t part, std::uint64_t whole) {
  return static_cast<double>(part) / static_cast<double>(std::max<std::uint64_t>(whole, 1));
}

emulator::Reads reads_of(emulator::Counts& counts, const char* allocation) {
  emulator::Reads all;
  for (auto& [stage, reads] : counts.reads) all += reads[allocation];
  return all;
}

/// The sample boxes of the triangles, as a plain rasterizer would search them. All must be in the view.
std::uint64_t count_candidates(const Workload& w) {
  const Mesh& mesh = w.scene.mesh(0);
  std::vector<glm::dvec2> next_samples;
  for (const glm::vec3& p : mesh.positions)
    next_samples.push_back(
        glm::ceil(glm::dvec2(w.cameras[0].project(mesh.origin + glm::dvec3(p)).value()) - 0.5));
  std::uint64_t sum = 0;
  for (const glm::uvec3& t : mesh.triangles) {
    const glm::dvec2 a = next_samples[t.x], b = next_samples[t.y], c = next_samples[t.z];
    const glm::dvec2 box = glm::max(glm::max(a, b), c) - glm::min(glm::min(a, b), c);
    sum += static_cast<std::uint64_t>(box.x * box.y);
  }
  return sum;
}

void print_warps(emulator::Counts& counts) {
  auto& raster = counts.warp_operations["raster"];
  const emulator::WarpOperations small = raster["draw_samples"], lone = raster["draw_lone_samples"],
                                 large = counts.warp_operations["tiles"]["draw_samples"];
  // By the names of the phases whose instructions ptx.py counts.
  print("draw_triangles", raster["draw_small"].votes);
  print("deal_rows", raster["deal_rows"].turns);
  print("draw_samples", small.turns);
  print("draw_lone_samples", lone.votes);
  print("tile_turns", large.turns);
  print("warps", small.warps.size());
  print("longest_turns", small.longest_task);
  print("lane_turns", 32 * (small.turns + lone.turns + large.turns));
  print("samples", small.lanes + lone.lanes + large.lanes);
  print("atomics", raster["atomicMin"].lanes + counts.warp_operations["tiles"]["atomicMin"].lanes);
}

void print_culling(const std::string& name, bool count_reads) {
  const Workload w = make_workload(name);
  emulator::configure({.multiprocessors = multiprocessors, .count_reads = count_reads});
  const Frame frame = Engine(w.scene, {.device = Device::cuda(0)}).render(w.cameras[0], depth_and_ids);
  emulator::Counts counts = emulator::counts();
  SceneData scene(w.scene, {});
  scene.require_geometry();
  std::cout << R"({"scene": ")" << name << '"';
  print("meshlets", scene.geometry().meshlets().meshlets.size() * w.scene.instances().size());
  print("pixels", std::ranges::count_if(frame.ids.pixels(), [](std::int32_t id) { return id >= 0; }));
  print("selected", counts.warp_operations["raster"]["still_shows"].votes);
  print("read", counts.warp_operations["raster"]["still_shows"].turns);
  print("launches", counts.launches);
  if (count_reads) {
    std::uint64_t all = 0, culling = 0;
    for (const auto& [stage, allocations] : counts.reads) {
      for (const auto& [allocation, reads] : allocations) {
        all += reads.loads;
        culling += stage == "cull" ? reads.loads : 0;
      }
    }
    print("culling_loads", culling);
    print("loads", all);
  }
  std::cout << "}\n";
}

/// For a file of the bunny, whose close-ups are drawn within a quarter of the file's size.
void print_paging(const std::filesystem::path& file) {
  const Scene scene = load_scene(file);
  const Camera close = zoomed_on_bunny({480, 270});
  const auto uploaded = [](Engine& engine, const Camera& camera, const RenderOptions& options) {
    const std::size_t before = emulator::counts().uploaded_bytes;
    engine.render(camera, options);
    return emulator::counts().uploaded_bytes - before;
  };
  emulator::configure({.multiprocessors = multiprocessors});
  Engine whole(scene, {.device = Device::cuda(0)});
  std::cout << R"({"triangles": )" << scene.triangle_count();
  print("for_depth", emulator::counts().uploaded_bytes);
  uploaded(whole, close.scaled(0.1), {});
  print("for_pictures", emulator::counts().uploaded_bytes);
  emulator::configure({.multiprocessors = multiprocessors});
  Engine paged(scene, {.device = Device::cuda(0), .memory_budget = std::filesystem::file_size(file) / 4});
  print("hierarchy", emulator::counts().uploaded_bytes);
  print("first_view", uploaded(paged, close, {}));
  // The next view is turned by a twentieth of its width.
  const double turn = close.size().width / close.intrinsics().fx / 20;
  const glm::dmat4 turned = glm::rotate(glm::inverse(close.view_matrix()), turn, {0, 1, 0});
  print("second_view", uploaded(paged, close.with_opengl_pose(turned), {}));
  std::cout << "}\n";
}

void print_counts(const std::string& name) {
  if (!emulator::checks_kernel_accesses())
    throw Error("reads are counted only in a GCC build without sanitizers");
  const Workload w = make_workload(name);
  const auto draw = [&](Engine& engine) { engine.render(w.cameras[0], depth_and_ids); };
  emulator::Counts everything = count_steady(w, {.culling = false}, true, draw),
                   steady = count_steady(w, {}, true, draw);
  const std::uint64_t triangles = w.scene.triangle_count();
  std::cout << R"({"scene": ")" << name << '"';
  print("candidates", count_candidates(w));
  print("bytes_distinct", ratio(reads_of(everything, "geometry").distinct_bytes, triangles));
  print("id_bytes", ratio(reads_of(everything, "ids").distinct_bytes, triangles));
  print("bytes_with_culling", ratio(reads_of(steady, "geometry").distinct_bytes, triangles));
  print_warps(steady);
  print("launches",
        steady.launches + std::ranges::count(steady.calls, "memset", &emulator::Counts::Call::what));
  print("occupancy_queries", steady.occupancy_queries);
  print("allocations", steady.allocations);
  print("host_waits", steady.host_waits);
  std::cout << "}\n";
}

void print_changes(const std::string& name) {
  const Workload w = make_workload(name);
  const Camera& pinhole = w.cameras[0];
  const auto lens = [&](int number) {
    return Camera::from_intrinsics(pinhole.size(), pinhole.intrinsics(), {.radial = {-0.1 + 0.001 * number}})
        .with_opengl_pose(glm::inverse(pinhole.view_matrix()));
  };
  const char* separator = "{";
  const auto report = [&](const char* change, const std::function<void(Engine&)>& work) {
    const emulator::Counts counts = count_steady(w, {}, false, work);
    std::cout << std::exchange(separator, ", ") << '"' << change << "\": [" << counts.uploaded_bytes << ", "
              << counts.allocations << ", " << counts.host_waits << "]";
  };
  report("no change", [&](Engine& engine) { engine.render(pinhole, depth_and_ids); });

  const std::span<const glm::vec3> positions = w.scene.mesh(0).positions;
  cuda::StreamDevice uploader(0, nullptr);
  DeviceArray<glm::vec3> memory(uploader);
  const std::span on_device(memory.assign(positions), positions.size());
  uploader.wait();
  report("a move from a device array, drawn with normals", [&](Engine& engine) {
    engine.move_vertices(0, {on_device, Memory::device});
    engine.render(pinhole, {.layers = Layer::normals});
  });
  // The first run of each makes the lenses that the second finds, or the memory that it reuses.
  const auto in_two_runs = [&](int lenses, int next) {
    return [&, lenses, next, is_first = true](Engine& engine) mutable {
      if (!std::exchange(is_first, false)) return static_cast<void>(engine.render(lens(next), depth_and_ids));
      for (int i = 0; i < lenses; ++i)
        engine.render(i == 0 ? lens(i) : lens(i).with_range(1e6), depth_and_ids);
    };
  };
  report("another of a rig's lenses", in_two_runs(2, 0));
  report("a new lens", in_two_runs(17, 17));
  std::cout << "}\n";
}

}  // namespace
}  // namespace rastrum::benchmark

int main(int count, char** words) try {
  using namespace rastrum::benchmark;
  const std::string scene = count > 1 ? words[1] : "scan-1m", part = count > 2 ? words[2] : "";
  if (part == "--culling" || part == "--work") {
    print_culling(scene, part == "--work");
  } else if (part == "--paging") {
    print_paging(scene);
  } else {
    (part == "--changes" ? print_changes : print_counts)(scene);
  }
} catch (const std::exception& error) {
  std::cerr << error.what() << '\n';
  return 1;
}
