#include "cli/job.hpp"

#include <iostream>

namespace rastrum::cli {

LoadOptions load_options(const Arguments& arguments, const Job& job) {
  LoadOptions options = arguments.load;
  options.threads = job.threads(arguments.renderer.threads);
  options.textures = arguments.command == Command::render &&
                     (arguments.wants_default_output() || arguments.outputs.contains(Layer::color));
  options.properties = arguments.command == Command::bench
                           ? (arguments.timed_layers & Layer::labels) != Layer::none
                           : arguments.outputs.contains(Layer::labels);
  return options;
}

void Job::load(const Arguments& arguments) {
  for (const std::filesystem::path& path : arguments.meshes)
    scene_.append(load_scene(path, load_options(arguments, *this)), arguments.placement.matrix());
}

int prepare_and_announce(Job& job, const Arguments& arguments, const RenderOptions& drawing) {
  RendererOptions options = arguments.renderer;
  options.threads = job.threads(options.threads);
  options.device = job.device(options.device);
  const DeviceInfo device = job.prepare(options, drawing);
  if (!device.warning.empty()) print_warnings({device.warning});
  if (job.leads() && !arguments.quiet)
    std::cerr << "rastrum: drawing on " + device.device.name() + " (" + device.description + ")\n";
  return options.threads;
}

void print_warnings(const std::vector<std::string>& warnings) {
  for (const std::string& warning : warnings) std::cerr << "rastrum: warning: " + warning + "\n";
}

}  // namespace rastrum::cli
