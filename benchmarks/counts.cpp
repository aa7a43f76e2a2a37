// What the CUDA kernels do in one steady frame, counted under the emulator. None of it is a time.
//   rastrum-counts SCENE

#include <iostream>

#include "emulator.hpp"
#include "render/engine.hpp"
#include "workloads.hpp"

namespace rastrum::benchmark {
namespace {

emulator::Counts count_frame(const Workload& w, bool culling) {
  Engine engine(w.scene, {.device = Device::cuda(0)}, {.tuning = {.culling = culling}});
  const RenderOptions options{.layers = Layer::depth | Layer::ids};
  engine.render(w.cameras[0], options);
  emulator::configure({.count_reads = true});
  engine.render(w.cameras[0], options);
  emulator::Counts counts = emulator::counts();
  emulator::configure({});
  return counts;
}

void print_counts(const std::string& name) {
  if (!emulator::checks_kernel_accesses())
    throw Error("reads are counted only in a GCC build without sanitizers");
  const Workload w = make_workload(name);
  const auto each = [&](std::uint64_t total) {
    return static_cast<double>(total) / static_cast<double>(w.scene.triangle_count());
  };
  const auto geometry_read = [](emulator::Counts& counts, const char* what = "geometry") {
    emulator::Reads all;
    for (auto& [stage, reads] : counts.reads) {
      all.bytes += reads[what].bytes;
      all.sector_bytes += reads[what].sector_bytes;
      all.distinct_bytes += reads[what].distinct_bytes;
    }
    return all;
  };
  emulator::Counts everything = count_frame(w, false), steady = count_frame(w, true);
  const emulator::Reads reads = geometry_read(everything);
  const emulator::WarpOperations loop = steady.warp_operations["draw_pairs"];
  std::cout << R"({"scene": ")" << name << R"(", "bytes_asked": )" << each(reads.bytes)
            << R"(, "bytes_distinct": )" << each(reads.distinct_bytes) << R"(, "bytes_in_sectors": )"
            << each(reads.sector_bytes) << R"(, "bytes_with_culling": )"
            << each(geometry_read(steady).distinct_bytes) << R"(, "id_bytes": )"
            << each(geometry_read(everything, "ids").distinct_bytes) << R"(, "active_lanes": )"
            << static_cast<double>(loop.yes_lanes) /
                   static_cast<double>(32 * std::max<std::uint64_t>(loop.votes, 1))
            << R"(, "launches": )" << steady.launches << R"(, "allocations": )" << steady.allocations
            << R"(, "host_waits": )" << steady.host_waits << "}\n";
}

}  // namespace
}  // namespace rastrum::benchmark

int main(int count, char** words) try {
  rastrum::benchmark::print_counts(count > 1 ? words[1] : "scan-1m");
} catch (const std::exception& error) {
  std::cerr << error.what() << '\n';
  return 1;
}
