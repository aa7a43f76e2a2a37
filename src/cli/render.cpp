// The render command.

#include <cmath>
#include <iostream>

#include "cli/commands.hpp"
#include "cli/progress.hpp"
#include "cli/views.hpp"
#include "cli/writer.hpp"

namespace rastrum::cli {
namespace {

std::vector<std::size_t> unfinished_views(const Outputs& outputs, std::size_t count) {
  std::vector<std::size_t> views;
  for (std::size_t view = 0; view < count; ++view) {
    if (!outputs.files_of(view).empty()) views.push_back(view);
  }
  return views;
}

/// Draws and writes this process's views, and returns the tally of all processes.
Tally draw_views(const Arguments& arguments, RenderOptions options, Job& job, const CameraSet& views,
                 const Outputs& outputs, const std::vector<std::size_t>& unfinished) {
  const std::vector<std::size_t> own = job.take_views(unfinished);
  const bool speaks = job.leads() && !arguments.quiet;
  options.layers = outputs.layers() | Layer::mask;
  RendererOptions renderer = arguments.renderer;
  renderer.threads = job.threads(renderer.threads);
  renderer.device = job.device(renderer.device);
  if (!own.empty()) {
    const DeviceInfo device = job.prepare(renderer, options);
    if (!device.warning.empty()) print_warnings({device.warning});
    if (speaks)
      std::cerr << "rastrum: drawing on " + device.device.name() + " (" + device.description + ")\n";
  }
  std::vector<Camera> cameras;
  cameras.reserve(own.size());
  for (const std::size_t view : own) cameras.push_back(views.cameras[view]);

  Tally all;
  Progress progress(unfinished.size(), speaks);
  const auto report = [&](const Tally& tally) {
    all = tally;
    progress.show(all.views);
  };
  Writer writer(renderer.threads, arguments.save);
  if (!own.empty()) {
    job.render(cameras, options, [&](std::size_t index, const Frame& frame) {
      writer.add(frame, outputs.files_of(own[index]));
      job.share_tally(writer.tally(), false, report);
    });
  }
  writer.finish();
  job.share_tally(writer.tally(), true, report);
  return all;
}

void sum_up(const Arguments& arguments, const Tally& tally, std::size_t views, double seconds) {
  if (tally.overflowed_depths != 0) {
    print_warnings(
        {std::to_string(tally.overflowed_depths) +
         " depths overflow the 16-bit PNG and were written as 0: lower --depth-scale, or save .npy or .exr"});
  }
  if (tally.views == views && tally.seeing_views == 0) {
    print_warnings({std::string("no view sees the mesh. The likely causes: the cameras and the mesh are in "
                                "different units (metres, millimetres) or in ") +
                    "different world frames" +
                    (arguments.camera.file.empty() ? "" : " (for nerfstudio, try --undo-applied-transform)") +
                    ", or --near or --far cuts it off. `rastrum info` prints its bounds"});
  }
  if (arguments.quiet || (views == 1 && tally.views == 1)) return;
  std::cerr << "rastrum: " << tally.views << " views in " << std::round(seconds * 10) / 10 << " s"
            << (tally.views == views ? "" : ", " + std::to_string(views - tally.views) + " skipped") << "\n";
}

}  // namespace

void render_command(const Arguments& arguments, Job& job) {
  const Stopwatch watch;
  CameraSet views = plan_views(arguments);
  const Outputs outputs(arguments, views.names, views.warnings);
  if (job.leads()) print_warnings(views.warnings);
  const auto labels =
      arguments.has_label_file() ? load_labels(arguments.label_from) : std::vector<std::int32_t>();
  RenderOptions options = arguments.render;
  options.label_values = labels;
  if (labels.empty()) options.label_from = arguments.label_from;
  if (!labels.empty()) outputs.require_apart_from({arguments.label_from});
  // A missing GPU is found before a long load.
  if (arguments.renderer.device.kind == Device::Kind::cuda)
    const Renderer probe(Scene(), {.device = job.device(arguments.renderer.device)});
  job.load(arguments);
  if (job.leads()) print_warnings(job.scene().warnings());
  outputs.require_apart_from(job.scene().sources());
  place_views(views, arguments.camera, job);
  const Tally tally =
      draw_views(arguments, options, job, views, outputs,
                 job.leads() ? unfinished_views(outputs, views.names.size()) : std::vector<std::size_t>());
  if (job.leads()) sum_up(arguments, tally, views.names.size(), watch.seconds());
}

}  // namespace rastrum::cli
