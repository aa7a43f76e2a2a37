#include "rastrum/prepare.hpp"

#include <sys/resource.h>

#include "checks.hpp"
#include "io/models/formats.hpp"
#include "prepare/scene_writer.hpp"
#include "rastrum/limits.hpp"

namespace rastrum {
namespace {

namespace fs = std::filesystem;
using preparing::SceneWriter, preparing::Stage;

std::size_t memory_of(const PrepareOptions& options) {
  if (options.memory != 0) {
    require(options.memory >= limits::least_prepare_memory, "the memory for preparing",
            "at least " + std::to_string(limits::least_prepare_memory >> 20) + " MiB (" +
                std::to_string(limits::least_prepare_memory) + " bytes)",
            static_cast<double>(options.memory));
    return options.memory;
  }
  rlimit data{};
  return std::min<std::size_t>(available_memory() / 2,
                               getrlimit(RLIMIT_DATA, &data) == 0 ? data.rlim_cur : SIZE_MAX);
}

/// A thread holds its stack and one part, which is largest where triangles share no vertices. Half of the
/// memory is left for a model or a texture that is decoded whole.
int threads_for(std::size_t memory, int wanted) {
  constexpr std::size_t bytes_a_thread = std::size_t{48} << 20;
  const auto most = static_cast<int>(std::clamp<std::size_t>(memory / 2 / bytes_a_thread, 1, 1 << 16));
  return wanted == 0 ? most : std::min(wanted, most);
}

void require_output(const fs::path& output, std::span<const fs::path> inputs) {
  if (io::extension_of(output) != ".rastrum")
    throw InvalidArgument("the name of a prepared file must end in .rastrum, and " + output.string() +
                          " does not");
  for (const fs::path& input : inputs) {
    if (std::error_code error; fs::equivalent(input, output, error))
      throw InvalidArgument(output.string() +
                            " is one of the inputs, and would be overwritten: choose another output path");
  }
}

/// Runs `write` with a writer and the memory that it may take, on as many threads as that allows.
PrepareReport run_job(const fs::path& output, const PrepareOptions& options,
                      const std::function<void(SceneWriter&, std::size_t)>& write) {
  const std::size_t memory = memory_of(options);
  require_affine("transform", options.transform);
  PrepareReport report;
  const auto work = [&] {
    SceneWriter writer(output, options.temp);
    write(writer, memory);
    Stage(options.on_progress).part(1, 1, "finishing").report(1);
    report = writer.finish();
  };
  as_task([&] { return "to prepare " + output.string(); },
          [&] { ThreadPool(threads_for(memory, options.threads)).run(work); });
  return report;
}

Scene read_model(const fs::path& path, const PrepareOptions& options, io::Scratch& scratch,
                 std::size_t memory) {
  return as_task([&] { return "to load " + path.string(); },
                 [&] {
                   io::Reading reading(io::InputFile(path), {.allowed_folders = options.allowed_folders});
                   // Reading a text file into memory takes up to about eight times its size.
                   reading.spill_to(scratch, memory / 32);
                   return io::read_scene(reading);
                 });
}

}  // namespace

PrepareReport prepare(std::span<const fs::path> models, const fs::path& output,
                      const PrepareOptions& options) {
  if (models.empty()) throw InvalidArgument("there is no model to prepare");
  require_output(output, models);
  // A file that is missing is found now, and not after hours of work on the others.
  std::vector<double> starts{0};
  for (const fs::path& model : models)
    starts.push_back(starts.back() + static_cast<double>(io::InputFile(model).bytes().size()));
  std::vector<std::string> warnings;
  PrepareReport report = run_job(output, options, [&](SceneWriter& writer, std::size_t memory) {
    for (std::size_t i = 0; i < models.size(); ++i) {
      constexpr double reading_share = 0.15;
      const Stage stage = Stage(options.on_progress)
                              .part(starts[i] / starts.back(), starts[i + 1] / starts.back(), "reading");
      stage.report(0);
      const Scene scene = read_model(models[i], options, writer.scratch(), memory);
      warnings.insert(warnings.end(), scene.warnings().begin(), scene.warnings().end());
      writer.append(scene, options.transform, stage.part(reading_share, 1));
    }
  });
  report.warnings = std::move(warnings);
  return report;
}

PrepareReport prepare(const Scene& scene, const fs::path& output, const PrepareOptions& options) {
  if (scene.vertex_count() == 0)
    throw InvalidArgument("the scene has no vertices, so there is nothing to prepare");
  require_output(output, scene.sources());
  return run_job(output, options, [&](SceneWriter& writer, std::size_t /*memory*/) {
    writer.append(scene, options.transform, Stage(options.on_progress));
  });
}

}  // namespace rastrum
