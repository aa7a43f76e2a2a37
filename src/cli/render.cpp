// The render command.

#include <cmath>
#include <iostream>

#include "cli/commands.hpp"
#include "cli/mends.hpp"
#include "cli/objects.hpp"
#include "cli/progress.hpp"
#include "cli/views.hpp"
#include "cli/writer.hpp"

namespace rastrum::cli {
namespace {

/// What is to be drawn, and where it goes.
struct Plan {
  CameraSet views;
  std::optional<PosedObjects> objects;
  Outputs outputs;

  explicit Plan(const Arguments& arguments)
      : views(plan_views(arguments)),
        objects(PosedObjects::find(arguments, views)),
        outputs(arguments, views, objects ? objects->counts() : std::vector<std::size_t>()) {}

  std::vector<std::size_t> unfinished_views() const {
    std::vector<std::size_t> unfinished;
    for (std::size_t view = 0; view < views.names.size(); ++view) {
      if (!outputs.files_of(view).empty()) unfinished.push_back(view);
    }
    return unfinished;
  }
};

/// Draws some views in one batch, and hands their files to the writer. Calls `on_view` after each.
void draw_batch(const Plan& plan, std::span<const std::size_t> views, RenderOptions options, Job& job,
                Writer& writer, const std::function<void()>& on_view) {
  std::vector<Camera> cameras, lone_cameras;
  std::vector<InstancePose> poses, lone_poses;
  std::vector<OutputFile> lone_files;
  for (const std::size_t view : views) {
    cameras.push_back(plan.views.cameras[view]);
    if (!plan.objects) continue;
    plan.objects->add_poses(view, std::nullopt, poses);
    for (const OutputFile& file : plan.outputs.files_of(view)) {
      if (file.subject != Subject::whole_object) continue;
      lone_cameras.push_back(cameras.back());
      plan.objects->add_poses(view, file.object, lone_poses);
      lone_files.push_back(file);
    }
  }
  options.poses = poses;
  job.render(cameras, options, [&](std::size_t index, const Frame& frame) {
    if (plan.objects) plan.objects->renumber(views[index], frame.instances);
    for (const OutputFile& file : plan.outputs.files_of(views[index])) {
      if (file.subject == Subject::view) writer.add(frame, file);
      if (file.subject == Subject::visible_object)
        writer.add(mask_of_object(frame.instances, file.object), file);
    }
    writer.count(frame);
    on_view();
  });
  options.poses = lone_poses;
  options.layers = Layer::mask;
  job.render(lone_cameras, options,
             [&](std::size_t index, const Frame& frame) { writer.add(frame, lone_files[index]); });
}

/// Draws and writes this process's views, and returns the tally of all processes. The time that preparing
/// the scene takes is added to `setup_seconds`.
Tally draw_views(const Arguments& arguments, RenderOptions options, Job& job, const Plan& plan,
                 double& setup_seconds) {
  const std::vector<std::size_t> unfinished =
      job.leads() ? plan.unfinished_views() : std::vector<std::size_t>();
  const std::vector<std::size_t> own = job.take_views(unfinished);

  options.layers = plan.outputs.layers() | Layer::mask;
  const Stopwatch preparing;
  const int threads = own.empty() ? 1 : prepare_and_announce(job, arguments, options);
  setup_seconds += preparing.seconds();

  Tally all;
  Progress progress(unfinished.size(), job.leads() && !arguments.quiet);
  const auto report = [&](const Tally& tally) {
    all = tally;
    progress.show(all.views);
  };
  Writer writer(threads);
  // Poses take memory for every instance in every view of a batch.
  const std::size_t step = plan.objects ? 16 : own.size();
  for (std::size_t first = 0; first < own.size(); first += step) {
    draw_batch(plan, std::span(own).subspan(first, std::min(step, own.size() - first)), options, job, writer,
               [&] { job.share_tally(writer.tally(), false, report); });
  }
  writer.finish();
  job.share_tally(writer.tally(), true, report);
  return all;
}

void warn_if_unseen(const Arguments& arguments, const Tally& tally, const Plan& plan, const Scene& scene) {
  if (tally.views != plan.views.names.size() || tally.filled_views * 10 > tally.views) return;
  const bool may_mend =
      !arguments.camera.file.empty() && !plan.objects && arguments.placement.matrix() == glm::dmat4(1.0);
  const std::string mend = may_mend ? likely_mend(plan.views, scene.bounds()) : "";
  if (tally.seeing_views != 0 && mend.empty()) return;
  print_warnings(
      {std::string(tally.seeing_views == 0 ? "no view sees" : "the views see almost nothing of") +
       " the mesh. " + (mend.empty() ? "" : mend + ". ") +
       "The usual causes: the cameras and the mesh are in different units (--mesh-scale) or in different "
       "world frames (--transform), or --near or --far cuts it off. `rastrum info` prints its bounds"});
}

void sum_up(const Arguments& arguments, const Tally& tally, std::size_t views, double seconds) {
  if (tally.overflowed_depths != 0) {
    print_warnings(
        {std::to_string(tally.overflowed_depths) +
         " depths overflow the 16-bit PNG and were written as 0: lower --depth-scale, or save .npy or .exr"});
  }
  if (arguments.quiet || (views == 1 && tally.views == 1)) return;
  std::cerr << "rastrum: " << tally.views << " views in " << std::round(seconds * 10) / 10 << " s"
            << (tally.views == views ? "" : ", " + std::to_string(views - tally.views) + " skipped") << "\n";
}

void suggest_preparing(const Scene& scene, double setup_seconds, double seconds) {
  constexpr std::uint64_t large = 2'000'000;
  bool has_source = false;
  for (std::size_t mesh = 0; mesh < scene.mesh_count(); ++mesh)
    has_source = has_source || !scene.is_prepared(mesh);
  if (!has_source || std::max(scene.triangle_count(), scene.vertex_count()) < large ||
      setup_seconds < seconds / 2)
    return;
  std::cerr << "rastrum: loading and preparing the model took most of the time: `rastrum prepare` does that "
               "once, into a "
               "file that opens at once\n";
}

}  // namespace

void render_command(const Arguments& given, Job& job) {
  const Stopwatch watch;
  Plan plan(given);
  const Arguments arguments = with_transform_read(given, plan.views);
  if (job.leads()) print_warnings(plan.views.warnings);
  const auto labels =
      arguments.has_label_file() ? load_labels(arguments.label_from) : std::vector<std::int32_t>();
  RenderOptions options = arguments.render;
  options.label_values = labels;
  if (labels.empty()) options.label_from = arguments.label_from;
  if (!labels.empty()) plan.outputs.require_apart_from({arguments.label_from});
  // A missing GPU is found before a long load.
  if (arguments.renderer.device.kind == Device::Kind::cuda)
    const Renderer probe(Scene(), {.device = job.device(arguments.renderer.device)});
  const Stopwatch loading;
  plan.objects
      ? job.adopt(plan.objects->load(arguments, load_options(arguments, job)), arguments.placement.matrix())
      : job.load(arguments);
  double setup_seconds = loading.seconds();
  if (job.leads()) print_warnings(job.scene().warnings());
  plan.outputs.require_apart_from(job.scene().sources());
  place_views(plan.views, arguments.camera, job);

  const Tally tally = draw_views(arguments, options, job, plan, setup_seconds);
  if (!job.leads()) return;
  warn_if_unseen(arguments, tally, plan, job.scene());
  sum_up(arguments, tally, plan.views.names.size(), watch.seconds());
  if (!arguments.quiet) suggest_preparing(job.scene(), setup_seconds, watch.seconds());
}

}  // namespace rastrum::cli
