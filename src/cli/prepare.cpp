// The prepare command.

#include <sys/resource.h>

#include <fstream>
#include <iomanip>
#include <iostream>
#include <sstream>

#include "cli/commands.hpp"
#include "cli/progress.hpp"
#include "cli/views.hpp"

namespace rastrum::cli {
namespace {

/// What the process has taken so far, as `ulimit -d` counts it.
std::size_t memory_in_use() {
  std::ifstream status("/proc/self/status");
  std::size_t kibibytes = 0;
  for (std::string word; status >> word;) {
    if (word == "VmData:") status >> kibibytes;
  }
  return kibibytes << 10;
}

/// While it lasts, an allocation beyond the limit fails, so a model that must be decoded whole and does not
/// fit is an error, and not a burden to the machine.
class MemoryLimit {
 public:
  explicit MemoryLimit(std::size_t bytes) {
    if (bytes == 0 || getrlimit(RLIMIT_DATA, &before_) != 0) return;
    // Python, when it runs the command, may have taken much of it already.
    const rlimit limit{std::min<rlim_t>(std::max(bytes, memory_in_use() + bytes / 4 * 3), before_.rlim_cur),
                       before_.rlim_max};
    is_set_ = setrlimit(RLIMIT_DATA, &limit) == 0;
  }
  ~MemoryLimit() {
    if (is_set_) setrlimit(RLIMIT_DATA, &before_);
  }
  MemoryLimit(const MemoryLimit&) = delete;
  MemoryLimit& operator=(const MemoryLimit&) = delete;

 private:
  rlimit before_{};
  bool is_set_ = false;
};

PrepareReport prepare_with_progress(const Arguments& arguments) {
  StageProgress progress(!arguments.quiet);
  const MemoryLimit limit(arguments.prepare.memory);
  return prepare(arguments.meshes, arguments.prepare.output,
                 {.memory = arguments.prepare.memory,
                  .temp = arguments.prepare.temp,
                  .threads = arguments.renderer.threads,
                  .allowed_folders = arguments.load.allowed_folders,
                  .transform = arguments.placement.matrix(),
                  .on_progress = [&](std::string_view stage, double done) { progress.show(stage, done); }});
}

}  // namespace

void prepare_command(const Arguments& given) {
  const Stopwatch watch;
  const PrepareReport report = prepare_with_progress(with_transform_read(given, {}));
  print_warnings(report.warnings);
  if (given.quiet) return;
  const bool is_cloud = report.triangles == 0;
  const std::uint64_t elements = is_cloud ? report.vertices : report.triangles;
  const auto bytes = static_cast<double>(report.bytes);
  std::ostringstream line;
  line << std::fixed << std::setprecision(1) << "rastrum: prepared " << elements
       << (is_cloud ? " points" : " triangles") << " in " << watch.seconds() << " s: " << bytes / 1e6
       << " MB, " << bytes / static_cast<double>(elements) << " bytes each\n";
  std::cerr << line.str();
}

}  // namespace rastrum::cli
