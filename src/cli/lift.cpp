// The lift command.

#include <cmath>
#include <deque>
#include <future>
#include <iostream>
#include <numeric>
#include <thread>

#include "cli/commands.hpp"
#include "cli/inputs.hpp"
#include "cli/mends.hpp"
#include "cli/objects.hpp"
#include "cli/patterns.hpp"
#include "cli/progress.hpp"
#include "cli/views.hpp"

namespace rastrum::cli {
namespace {

bool counts_views(const LiftArguments& a) { return a.images.empty() && a.labels.empty(); }

void require_sense(const LiftArguments& a) {
  check_output(a.options.onto, a.output);
  if (!counts_views(a)) return;
  if (a.output.extension() != ".npy" || a.options.onto == Elements::texels || !a.weights.empty())
    throw InvalidArgument(
        "give --images or --labels. Without them, the views that see each vertex or face are counted into a "
        ".npy");
}

void require_apart(const std::filesystem::path& output, const std::filesystem::path& input) {
  if (identity_of(output) == identity_of(input))
    throw InvalidArgument(output.string() +
                          " is one of the inputs, and would be overwritten: choose another output path");
}

void warn_of_textures(const Scene& scene, const LiftOptions& options) {
  std::vector<const Color*> textures;
  for (std::size_t mesh = 0; mesh < scene.mesh_count(); ++mesh) {
    for (const Material& material : scene.mesh(mesh).materials) {
      if (!material.texture.empty() && std::ranges::count(textures, material.texture.data()) == 0)
        textures.push_back(material.texture.data());
    }
  }
  if (textures.size() > 1 && options.material < 0)
    print_warnings({"the model has " + std::to_string(textures.size()) +
                    " textures, whose charts may overlap in one: lift each with --material"});
}

/// The views to lift, once their images have been looked at.
std::vector<std::size_t> choose_views(const LiftArguments& lift, const CameraSet& views) {
  if (counts_views(lift)) {
    std::vector<std::size_t> all(views.cameras.size());
    std::iota(all.begin(), all.end(), 0);
    return all;
  }
  const Inputs inputs(lift, views);
  std::vector<std::size_t> chosen = inputs.chosen_views();
  print_warnings(inputs.check(chosen));
  for (const std::size_t view : chosen) require_apart(lift.output, inputs.image_path(view));
  return chosen;
}

/// Goes through this process's views, and shows the progress of all.
class ViewLoop {
 public:
  /// Only the leader's `chosen` counts.
  ViewLoop(const Arguments& arguments, const std::vector<std::size_t>& chosen, Job& job)
      : job_(job), progress_(chosen.size(), job.leads() && !arguments.quiet), own_(job.take_views(chosen)) {}

  const std::vector<std::size_t>& own() const { return own_; }

  /// `work` gets each place in own().
  void run(const std::function<void(std::size_t)>& work) {
    const auto report = [&](const Tally& tally) { progress_.show(tally.views); };
    for (std::size_t i = 0; i < own_.size(); ++i) {
      work(i);
      job_.share_tally({i + 1}, false, report);
    }
    job_.share_tally({own_.size()}, true, report);
  }

 private:
  Job& job_;
  Progress progress_;
  std::vector<std::size_t> own_;
};

/// The cameras, and the objects that each of them places, if there are any.
struct PosedViews {
  const CameraSet& views;
  std::optional<PosedObjects> objects;

  std::vector<InstancePose> poses_of(std::size_t view) const {
    std::vector<InstancePose> poses;
    if (objects) objects->add_poses(view, std::nullopt, poses);
    return poses;
  }
};

LiftResult count_views(const Arguments& arguments, const PosedViews& posed, ViewLoop& loop, Job& job) {
  const Elements onto = arguments.lift.options.onto;
  LiftResult result{.onto = onto, .channels = 1};
  std::vector<std::int32_t>& counts = result.labels;
  counts.resize(onto == Elements::faces ? job.scene().triangle_count() : job.scene().vertex_count());
  loop.run([&](std::size_t i) {
    const auto seen = job.renderer().visible(
        posed.views.cameras[loop.own()[i]], onto,
        {arguments.render.cull, arguments.render.alpha_cutoff, 0, posed.poses_of(loop.own()[i])});
    std::ranges::transform(counts, seen, counts.begin(), std::plus());
  });
  job.sum_counts(counts);
  result.weights.assign(counts.begin(), counts.end());
  return result;
}

LiftResult lift_views(const Arguments& arguments, const PosedViews& posed, ViewLoop& loop, Job& job,
                      int threads) {
  LiftOptions options = arguments.lift.options;
  if (!arguments.lift.labels.empty()) options.reduce = Reduce::vote;
  options.cull = arguments.render.cull;
  options.alpha_cutoff = arguments.render.alpha_cutoff;
  options.point_size = arguments.render.point_size;
  options.point_radius = arguments.render.point_radius;
  const Inputs inputs(arguments.lift, posed.views);
  Lift lift(job.renderer(), options);
  // Decoding a photo takes longer than lifting it, so several are decoded at once.
  const std::size_t ahead =
      std::clamp<std::size_t>(threads > 0 ? threads : std::thread::hardware_concurrency(), 2, 8);
  std::deque<std::future<ViewImages>> decoded;
  loop.run([&](std::size_t i) {
    while (decoded.size() <= ahead && i + decoded.size() < loop.own().size())
      decoded.push_back(
          std::async(std::launch::async, &Inputs::read, &inputs, loop.own()[i + decoded.size()]));
    const ViewImages images = decoded.front().get();
    decoded.pop_front();
    try {
      lift.add(posed.views.cameras[loop.own()[i]], images.image, images.weight,
               posed.poses_of(loop.own()[i]));
    } catch (const InvalidArgument& error) {
      throw FileError(inputs.image_path(loop.own()[i]), error.what());
    }
  });
  job.join_lifts(lift);
  return job.leads() ? lift.result() : LiftResult();
}

void sum_up_lift(const Arguments& arguments, const CameraSet& views, std::size_t lifted, const Scene& scene,
                 const LiftResult& result, double seconds) {
  const std::size_t all = result.weights.size(), seen = all - std::ranges::count(result.weights, 0);
  if (seen == 0) {
    const std::string mend =
        arguments.placement.matrix() == glm::dmat4(1.0) ? likely_mend(views, scene.bounds()) : "";
    print_warnings(
        {"no view sees the mesh. " +
         (mend.empty() ? "It may be in different units (--mesh-scale) or world frames (--transform)"
                       : mend)});
  }
  if (arguments.quiet) return;
  const char* elements =
      result.onto == Elements::texels ? "texels" : (result.onto == Elements::faces ? "faces" : "vertices");
  const std::string among =
      lifted == views.cameras.size() ? "" : " of " + std::to_string(views.cameras.size());
  std::cerr << "rastrum: " << lifted << among << " views see " << seen << " of " << all << " " << elements
            << ", in " << std::round(seconds * 10) / 10 << " s\n";
}

}  // namespace

void lift_command(const Arguments& given, Job& job) {
  const Stopwatch watch;
  require_sense(given.lift);
  const CameraSet views = plan_views(given);
  const Arguments arguments = with_transform_read(given, views);
  const LiftArguments& lift = arguments.lift;
  PosedViews posed{views,
                   arguments.objects.poses.empty() ? std::nullopt : PosedObjects::find(arguments, views)};
  if (job.leads()) print_warnings(views.warnings);
  const std::vector<std::size_t> chosen =
      job.leads() ? choose_views(lift, views) : std::vector<std::size_t>();
  ViewLoop loop(arguments, chosen, job);
  LoadOptions loading = load_options(arguments, job);
  loading.properties = loading.exact_positions =
      job.leads() && lift.options.onto != Elements::texels && lift.output.extension() != ".npy";
  loading.textures = job.leads() && lift.options.onto == Elements::texels;
  Scene model;
  if (posed.objects) {
    model = posed.objects->load(arguments, loading);
  } else {
    for (const std::filesystem::path& path : arguments.meshes) model.append(load_scene(path, loading));
  }
  for (const std::filesystem::path& source : model.sources()) require_apart(lift.output, source);
  if (job.leads()) print_warnings(model.warnings());
  if (loading.textures) warn_of_textures(model, lift.options);
  job.adopt(model, arguments.placement.matrix());
  const int threads = prepare_and_announce(job, arguments, arguments.render);
  const LiftResult result = counts_views(lift) ? count_views(arguments, posed, loop, job)
                                               : lift_views(arguments, posed, loop, job, threads);
  if (!job.leads()) return;
  save(result, model, lift.output);
  sum_up_lift(arguments, views, chosen.size(), job.scene(), result, watch.seconds());
}

}  // namespace rastrum::cli
