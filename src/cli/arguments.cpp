#include "cli/arguments.hpp"

#include <CLI/App.hpp>
#include <CLI/Config.hpp>
#include <CLI/Formatter.hpp>
#include <algorithm>
#include <cmath>
#include <sstream>
#include <utility>

#include "cli/suggestions.hpp"
#include "cli/values.hpp"
#include "shade/layers.hpp"

namespace rastrum::cli {
namespace {

/// Adds flags to one command, under a heading of its help.
class Flags {
 public:
  Flags(CLI::App& app, std::string group) : app_(app), group_(std::move(group)) {}

  template <class T, class Parse>
  CLI::Option* value(const std::string& name, const std::string& shape, T& target, Parse parse,
                     const std::string& help) const {
    return add(name, shape, help, [&target, parse](const std::string& text) { target = parse(text); });
  }

  template <class T>
  CLI::Option* choice(const std::string& name, T& target,
                      const std::vector<std::pair<std::string, T>>& choices, const std::string& help) const {
    std::string shape;
    for (const auto& option : choices) shape += (shape.empty() ? "" : "|") + option.first;
    return add(name, shape, help, [&target, choices, shape](const std::string& text) {
      const auto chosen = std::ranges::find(choices, text, &std::pair<std::string, T>::first);
      if (chosen == choices.end()) throw InvalidArgument("expected " + shape + ", not '" + text + "'");
      target = chosen->second;
    });
  }

  CLI::Option* toggle(const std::string& name, bool& target, const std::string& help) const {
    return app_
        .add_flag_callback(
            name, [&target] { target = true; }, help)
        ->group(group_);
  }

  CLI::Option* add(const std::string& name, const std::string& shape, const std::string& help,
                   const std::function<void(const std::string&)>& take) const {
    const auto take_all = [take, flag = name.substr(name.rfind("--"))](const CLI::results_t& texts) {
      try {
        std::ranges::for_each(texts, take);
      } catch (const InvalidArgument& error) {
        throw InvalidArgument(flag + ": " + error.what());
      }
      return true;
    };
    return app_.add_option(name, CLI::callback_t(take_all), help)->type_name(shape)->group(group_);
  }

 private:
  CLI::App& app_;
  std::string group_;
};

auto numbers(std::size_t least, std::size_t most) {
  return [=](const std::string& text) { return parse_numbers(text, least, most); };
}

auto count(int least, int most) {
  return [=](const std::string& text) { return parse_count(text, least, most); };
}

/// Returns bytes.
auto mebibytes(int least) {
  return [=](const std::string& text) {
    return static_cast<std::size_t>(parse_count(text, least, INT32_MAX)) << 20;
  };
}

glm::dvec3 parse_point(const std::string& text) {
  const std::vector<double> n = parse_numbers(text, 3, 3);
  if (!std::isfinite(n[0] + n[1] + n[2]))
    throw InvalidArgument("expected finite numbers, not '" + text + "'");
  return {n[0], n[1], n[2]};
}

double parse_positive(const std::string& text) {
  const double value = parse_number(text);
  if (!(value > 0 && std::isfinite(value)))
    throw InvalidArgument("expected a number above 0, not '" + text + "'");
  return value;
}

float parse_alpha(const std::string& text) {
  const double value = parse_number(text);
  if (!(value >= 0 && value <= 1)) throw InvalidArgument("expected a number from 0 to 1, not '" + text + "'");
  return static_cast<float>(value);
}

std::string parse_path(const std::string& text) {
  if (text.empty()) throw InvalidArgument("expected a path");
  return text;
}

void add_meshes(CLI::App& app, Arguments& a) {
  const auto take = [&a](const std::vector<std::string>& paths) {
    a.meshes.assign(paths.begin(), paths.end());
  };
  app.add_option_function<std::vector<std::string>>(
         "MESH", take, "PLY, OBJ, STL, glTF, .rastrum or another model; several make one scene")
      ->required()
      ->type_name("");
  Flags(app, "Options")
      .add("--allow-folder", "DIR", "Let models refer to files below DIR too; may be repeated",
           [&a](const std::string& path) { a.load.allowed_folders.emplace_back(path); })
      ->multi_option_policy(CLI::MultiOptionPolicy::TakeAll);
  const Flags place(app, "Placing the model in the cameras' world");
  place.value("--mesh-scale", "S", a.placement.scale, parse_positive,
              "Multiply its coordinates, as by 0.001 from millimetres to metres");
  place.add("--transform", "M",
            "Then apply 12 or 16 numbers by rows, a file of them, or undo a dataparser_transforms.json",
            [&a](const std::string& text) {
              if (starts_with_numbers(text)) {
                a.placement.transform = parse_matrix(text);
              } else {
                a.placement.file = parse_path(text);
              }
            });
}

/// Returns --intrinsics.
CLI::Option* add_calibration(const Flags& view, CameraArguments& c) {
  const auto take = [&c](const std::string& text) {
    if (starts_with_numbers(text)) {
      c.intrinsics = parse_numbers(text, 4, 5);
    } else {
      c.intrinsics_file = parse_path(text);
    }
  };
  auto* intrinsics = view.add("--intrinsics", "fx,fy,cx,cy[,skew]",
                              "A calibrated pinhole, in pixels; or Open3D's file of one", take);
  auto* distortion = view.value("--distortion", "k1,k2,p1,p2,...", c.distortion, numbers(4, 14),
                                "OpenCV's lens coefficients")
                         ->needs(intrinsics);
  view.toggle("--fisheye", c.fisheye, "They are cv::fisheye's k1,k2,k3,k4")->needs(distortion);
  view.value("--pixel-center", "C", c.pixel_center, parse_number,
             "Where the calibration has the first pixel's centre: 0.5, or 0 for OpenCV");
  view.value("--near", "N", c.near, parse_number, "Cut off what is nearer (nothing)");
  view.value("--far", "F", c.far, parse_number, "Cut off what is farther (inf)");
  view.toggle("--undistort", c.undistort, "Leave the lens out");
  return intrinsics;
}

/// Returns the flags that a camera file replaces.
std::vector<CLI::Option*> add_camera(CLI::App& app, CameraArguments& c) {
  const Flags pose(app, "Pose (with none, the whole scene from a three-quarter view)"),
      view(app, "Projection");
  std::vector<CLI::Option*> own{
      pose.value("--eye", "x,y,z", c.eye, parse_point, "Where the camera is"),
      pose.value("--target", "x,y,z", c.target, parse_point, "What it looks at (the scene's centre)"),
      pose.value("--up", "x,y,z", c.up, parse_point, "What is up (0,1,0)")};
  view.value("--size", "WxH", c.size, parse_size, "In pixels (1920x1080)");
  const std::vector kinds{
      view.value("--fov", "DEG", c.fov, parse_number, "Vertical field of view (40)"),
      view.value("--hfov", "DEG", c.hfov, parse_number, "Horizontal field of view"),
      view.value("--frustum", "l,r,b,t", c.frustum, numbers(4, 4),
                 "A window on the near plane; at distance 1 without --near"),
      view.value("--ortho", "l,r,b,t", c.ortho, numbers(4, 4), "An orthographic window"),
      view.toggle("--equirectangular", c.equirectangular,
                  "A whole panorama (2048x1024); without a pose, from the scene's centre"),
      add_calibration(view, c)};
  for (std::size_t i = 0; i < kinds.size(); ++i) {
    for (std::size_t j = 0; j < i; ++j) kinds[i]->excludes(kinds[j]);
  }
  view.value("--scale", "S", c.scale, parse_positive, "Multiply the size, and adjust the intrinsics");
  own.insert(own.end(), kinds.begin(), kinds.end() - 1);
  return own;
}

/// Returns --cameras.
CLI::Option* add_camera_file(const Flags& many, Arguments& a) {
  auto* file = many.value("--cameras", "PATH", a.camera.file, parse_path,
                          "A file or project of COLMAP, nerfstudio, Metashape, ScanNet, BOP and more");

  many.toggle("--undo-applied-transform", a.camera.undo_applied_transform,
              "The mesh is in COLMAP's frame, not nerfstudio's; or in Metashape's chunk's")
      ->needs(file);
  many.choice("--sensor", a.camera.sensor, {{"color", Sensor::color}, {"depth", Sensor::depth}},
              "Which of ScanNet's cameras (the one of --size, else depth)")
      ->needs(file);
  return file;
}

void add_many_views(CLI::App& app, Arguments& a, const std::vector<CLI::Option*>& replaced) {
  const Flags many(app, "Many views (output paths then hold {name} or {index})");
  auto* file = add_camera_file(many, a);
  for (CLI::Option* option : replaced) file->excludes(option);
  const Flags objects(app, "Posed objects (MESH is then BOP's models folder; paths also hold {object})");
  objects
      .value("--poses", "PATH", a.objects.poses, parse_path,
             "BOP's scene_gt.json (the one beside the cameras)")
      ->needs(file);
  objects.value("--object-masks", "PATH", a.objects.whole_masks, parse_path, "The whole of each object")
      ->needs(file);
  objects
      .value("--visible-masks", "PATH", a.objects.visible_masks, parse_path, "What the others leave of it")
      ->needs(file);
  many.value("--turntable", "N", a.camera.turntable, count(1, 10'000'000), "N views around the scene")
      ->excludes(file);
  many.toggle("--skip-existing", a.skip_existing, "Leave files that exist, to resume a run");
}

void add_outputs(CLI::App& app, Arguments& a) {
  const Flags out(app, "Outputs (.npy serves all; with none, MESHNAME.png)");
  for_each_layer([&](const auto& row) {
    std::string help(row.help);
    for (const char* separator = ": ";
         const std::string_view extension : extensions_for<PixelOf<decltype(row)>>)
      help.append(std::exchange(separator, ", ")).append(extension);
    out.add((row.flag == Layer::color ? "-o,--" : "--") + std::string(row.name), "PATH", help,
            [&a, layer = row.flag](const std::string& path) { a.outputs[layer] = parse_path(path); });
  });
  out.value("--label-from", "X", a.label_from, parse_path,
            "A PLY property, polygon, group, object, material, or a .npy (label)")
      ->needs(app.get_option("--labels"));
  out.value("--depth-scale", "S", a.depth_scale, parse_positive,
            "Steps of a 16-bit depth PNG to one unit (the dataset's, or 1000)");
  out.choice("--normal-space", a.render.normal_space, {{"world", Space::world}, {"camera", Space::camera}},
             "The frame of the normals (world)");
}

/// What decides whether something is in the way.
void add_coverage(const Flags& draw, RenderOptions& r) {
  const auto size = [](const std::string& text) { return static_cast<float>(parse_positive(text)); };
  draw.value("--point-size", "PX", r.point_size, size, "Points as discs of this diameter in pixels (1)");
  draw.value("--point-radius", "R", r.point_radius, size,
             "Points as discs of this radius in the scene's units");
  draw.choice("--cull", r.cull,
              {{"auto", Cull::automatic}, {"none", Cull::none}, {"back", Cull::back}, {"front", Cull::front}},
              "Faces to leave out (auto: the backs of single-sided materials)");

  draw.value("--alpha-cutoff", "A", r.alpha_cutoff, parse_alpha,
             "The alpha from which a blended surface is in depth and the like (0.5)");
}

void add_drawing(CLI::App& app, RenderOptions& r) {
  const Flags draw(app, "Drawing");
  draw.choice("--mode", r.mode,
              {{"surface", Mode::surface}, {"wireframe", Mode::wireframe}, {"points", Mode::points}},
              "What to draw (surface)");
  add_coverage(draw, r);
  draw.value("--peel", "N", r.peel, count(0, limits::peel), "Show what is behind N surfaces (0)");
  draw.choice("--shading", r.shading,
              {{"lit", Shading::lit},
               {"unlit", Shading::unlit},
               {"normals", Shading::normals},
               {"ids", Shading::ids},
               {"depth", Shading::depth}},
              "What the picture shows (lit)");
  draw.toggle("--flat", r.flat, "Each triangle's own normal, not smooth ones");
  draw.value("--samples", "N", r.samples, count(1, limits::samples), "Colour samples a pixel (1)");
  draw.value("--background", "COLOR", r.background, parse_color,
             "A name, transparent, #rrggbb[aa] or r,g,b[,a] (white)");
}

void add_threads(const Flags& flags, Arguments& a) {
  flags.value("--threads", "N", a.renderer.threads, count(0, 1 << 16), "CPU threads (0: one for each core)");
}

void add_device(CLI::App& app, Arguments& a, bool threads) {
  const Flags device(app, "Device");
  device.value("--device", "auto|cpu|cuda|cuda:N", a.renderer.device, Device::parse,
               "Where to draw (auto: CUDA where it works, else the CPU)");
  if (!threads) return;
  add_threads(device, a);
  device.value("--memory-budget", "MIB", a.renderer.memory_budget, mebibytes(1),
               "GPU memory for the scene; of a larger one, what is seen is fetched");
}

void add_render(CLI::App& app, Arguments& a) {
  add_meshes(app, a);
  Flags(app, "Options").toggle("-q,--quiet", a.quiet, "Print only warnings and errors");
  add_outputs(app, a);
  add_many_views(app, a, add_camera(app, a.camera));
  add_drawing(app, a.render);
  add_device(app, a, true);
}

void add_lift(CLI::App& app, Arguments& a) {
  add_meshes(app, a);
  Flags(app, "Options").toggle("-q,--quiet", a.quiet, "Print only warnings and errors");
  LiftArguments& l = a.lift;
  const Flags in(app, "What is lifted (with neither images nor labels, how many views see each element)");
  auto* images = in.value("--images", "PATTERN", l.images, parse_path,
                          "Photos, or .npy of any channels: a folder, or a path with {name} or {index}");
  auto* labels =
      in.value("--labels", "PATTERN", l.labels, parse_path, "Integer images, which vote: .png or .npy")
          ->excludes(images);
  in.value("--weights", "PATTERN", l.weights, parse_path,
           "Masks or weights of their pixels; 0 leaves one out");
  in.toggle("--skip-missing", l.skip_missing, "Leave out the views that have no image");
  in.value("--ignore-label", "N", l.ignored_label, count(0, INT32_MAX),
           "A label that means none, such as 255")
      ->needs(labels);
  in.choice("--reduce", l.options.reduce, {{"mean", Reduce::mean}, {"best", Reduce::best}},
            "All views by their weights, or the best alone (mean)")
      ->needs(images);
  const Flags out(app, "Output");
  out.value("-o,--output", "PATH", l.output, parse_path, ".ply, a texture's .png, or .npy")->required();
  out.choice("--onto", l.options.onto,
             {{"vertices", Elements::vertices}, {"faces", Elements::faces}, {"texels", Elements::texels}},
             "What gets the values (vertices)");
  out.value("--texture-size", "WxH", l.options.texture_size, parse_size, "In texels (2048x2048)");
  out.value("--padding", "N", l.options.padding, count(0, limits::image_side),
            "Texels around each chart (16)");
  out.value("--material", "N", l.options.material, count(0, INT32_MAX),
            "Only this material's faces give texels (all)");
  const Flags view(app, "Cameras");
  add_camera_file(view, a)->required();
  view.value("--poses", "PATH", a.objects.poses, parse_path,
             "BOP's scene_gt.json, which places the objects in each view; MESH is then the models folder");
  view.value("--size", "WxH", a.camera.size, parse_size,
             "That the intrinsics are for, if the file does not say");
  add_calibration(view, a.camera);
  add_coverage({app, "What is in the way"}, a.render);
  add_device(app, a, true);
  app.footer(
      "Examples:\n  rastrum lift scan.ply --cameras sparse/0 --images images -o coloured.ply\n"
      "  rastrum lift scan.ply --cameras sparse/0 --labels 'classes/{name}.png' --onto faces -o c.npy");
}

void add_prepare(CLI::App& app, Arguments& a) {
  add_meshes(app, a);
  const Flags flags(app, "Options");
  flags.toggle("-q,--quiet", a.quiet, "Print only warnings and errors");
  flags.value("-o,--output", "PATH", a.prepare.output, parse_path, "The .rastrum file")->required();
  flags.value("--memory", "MIB", a.prepare.memory, mebibytes(limits::least_prepare_memory >> 20),
              "The most that the process takes, beside mapped files (half of the machine's)");
  flags.value("--temp", "DIR", a.prepare.temp, parse_path, "For scratch files (the output's folder)");
  add_threads(flags, a);
  app.footer(
      "Examples:\n  rastrum prepare scan.ply -o scan.rastrum\n  rastrum prepare tiles/*.obj -o "
      "survey.rastrum --memory 2048");
}

/// The examples first, and then each flag in 100 columns, without the lists of what it excludes.
class PlainHelp : public CLI::Formatter {
 public:
  std::string make_help(const CLI::App* app, std::string name, CLI::AppFormatMode mode) const override {
    const std::string examples = app->get_footer().empty() ? "" : "\n" + app->get_footer() + "\n";
    std::string help = make_description(app) + make_usage(app, name) + examples + make_positionals(app) +
                       make_groups(app, mode) + make_subcommands(app, mode);
    for (std::size_t at = 0; (at = help.find("\n\n\n")) != std::string::npos;) help.erase(at, 1);
    return help.ends_with("\n\n") ? help.substr(0, help.size() - 1) : help;
  }

  std::string make_option(const CLI::Option* option, bool is_positional) const override {
    const bool has_value = option->get_type_size() != 0 && !option->get_type_name().empty();
    std::string text, line = "  " + make_option_name(option, is_positional) +
                             (has_value ? " " + option->get_type_name() : "") + " ";
    std::istringstream words(option->get_description());
    bool is_first = true;
    for (std::string word; words >> word; is_first = false) {
      if (is_first ? line.size() >= indent : line.size() + word.size() >= width) {
        text += line.substr(0, line.find_last_not_of(' ') + 1) + "\n";
        line.clear();
      }
      line.resize(std::max(line.size() + 1, indent), ' ');
      line += word;
    }
    return text + line + "\n";
  }

 private:
  static constexpr std::size_t indent = 30, width = 100;  ///< CLI11 has the first for commands too
};

/// What the first flag that was not understood may have meant, or nothing.
std::string explain_unknown_flag(const CLI::App& program) {
  const CLI::App& app = program.get_subcommands().empty() ? program : *program.get_subcommands().front();
  std::vector<std::string> names;
  for (const CLI::Option* option : app.get_options())
    names.insert(names.end(), option->get_lnames().begin(), option->get_lnames().end());
  for (const std::string& word : program.remaining(true)) {
    if (!word.starts_with("--") || word == "--") continue;
    const std::string flag = word.substr(0, word.find('='));
    if (const auto meant = nearest_name(flag.substr(2), names))
      return "there is no flag " + flag + ". Did you mean --" + *meant + "?";
  }
  return "";
}

/// Throws if the first word is neither a command nor the program's own flag.
void require_command(const CLI::App& app, std::span<const char* const> words) {
  std::vector<std::string> names;
  std::string list;
  for (const CLI::App* command : app.get_subcommands({})) {
    names.push_back(command->get_name());
    list += (list.empty() ? "" : ", ") + names.back();
  }
  const std::string needed = "a command is needed: " + list + " (see --help)";
  if (words.empty()) throw InvalidArgument(needed);
  const std::string first = words[0];
  if (std::ranges::count(names, first) != 0 || first == "-h" || first == "--help" || first == "--version")
    return;
  std::string rest;
  for (const char* word : words.subspan(1)) rest += " " + shell_word(word);
  if (first.find_first_of("./") != std::string::npos || (first.starts_with('-') && words.size() > 1))
    throw InvalidArgument("a command is needed. Did you mean: rastrum render " + shell_word(first) + rest);
  names.insert(names.end(), {"--help", "--version"});
  const auto meant = nearest_name(first == "help" || first == "version" ? "--" + first : first, names);
  if (meant)
    throw InvalidArgument("there is no command " + shell_word(first) + ". Did you mean: rastrum " + *meant +
                          rest);
  throw InvalidArgument("there is no command " + shell_word(first) + "; " + needed);
}

/// Returns false if the call only asked for help or the version.
bool parse(CLI::App& app, int count, const char* const* words, bool prints_help) {
  try {
    app.parse(count, words);
    return true;
  } catch (const CLI::ParseError& error) {
    if (error.get_exit_code() != 0) {
      const std::string unknown = explain_unknown_flag(app);
      throw InvalidArgument((unknown.empty() ? error.what() : unknown) + " (see --help)");
    }
    if (prints_help) app.exit(error);
    return false;
  }
}

void describe_program(CLI::App& app) {
  app.formatter(std::make_shared<PlainHelp>());
  app.set_version_flag("--version", app.get_name() + " " + version());
}

void add_selftest(CLI::App& app, Arguments& a) {
  const Flags flags(app, "Report");
  CLI::Option* report = flags.add(
      "--report", "FILE", "Also time generated scenes stage by stage, and write all to a Markdown file",
      [&a](const std::string& text) { a.report = text; });
  const auto scale = [](const std::string& text) {
    const double value = parse_number(text);
    if (!(value >= 0.01 && value <= 1))
      throw InvalidArgument("expected a number from 0.01 to 1, not '" + text + "'");
    return value;
  };
  flags
      .value("--scale", "S", a.report_scale, scale,
             "Shrink the report's pictures and scenes along each side (1)")
      ->needs(report);
  add_device(app, a, false);
}

}  // namespace

Arguments parse_arguments(int count_of_words, const char* const* words) {
  Arguments a;
  CLI::App app("Pictures, depth, triangle ids and normals of very large meshes, without OpenGL or a display.",
               "rastrum");
  describe_program(app);
  app.require_subcommand(0, 1);
  const auto command = [&](const char* name, Command which, const char* help) -> CLI::App& {
    return *app.add_subcommand(name, help)->callback([&a, which] { a.command = which; });
  };
  CLI::App& render = command("render", Command::render, "Draw a scene from one camera or many");
  add_render(render, a);
  render.footer(
      "Examples:\n  rastrum render bunny.obj -o bunny.png --depth d.npy --ids i.npy\n"
      "  rastrum render scan.ply --cameras sparse/0 --depth 'depth/{name}.png'");
  add_lift(command("lift", Command::lift, "Bring photos, labels or features back onto the mesh"), a);
  add_prepare(command("prepare", Command::prepare, "Write a .rastrum file, which opens at once at any size"),
              a);
  CLI::App& info = command("info", Command::info, "Print a scene's counts and bounds");
  CLI::App& bench = command("bench", Command::bench, "Time frames of depth and ids, or of other layers");
  for (CLI::App* reporter : {&info, &bench}) {
    add_meshes(*reporter, a);
    Flags(*reporter, "Options").toggle("--json", a.json, "Print JSON");
  }
  Flags(info, "Options").toggle("--verify", a.load.verify, "Read all of a prepared file, and check it");
  Flags(bench, "Options").value("--frames", "N", a.frames, count(1, 1'000'000), "Frames to time (20)");
  Flags(bench, "Options")
      .value("--layers", "NAME,...", a.timed_layers, parse_layers,
             "What to draw, named as the outputs of render are (depth,ids)");
  add_camera(bench, a.camera);
  add_drawing(bench, a.render);
  add_device(bench, a, true);
  command("devices", Command::devices, "List what can render here, and why not where CUDA cannot");
  add_selftest(
      command("selftest", Command::selftest, "Compare a device with the scalar reference, bit for bit"), a);
  require_command(app, std::span(words, count_of_words).subspan(std::min(count_of_words, 1)));
  return parse(app, count_of_words, words, true) ? a : Arguments{};
}

Arguments parse_mpi_arguments(int count_of_words, const char* const* words, bool prints_help) {
  Arguments a;
  const std::string_view first = count_of_words > 1 ? words[1] : "";
  a.command = first == "lift" ? Command::lift : Command::render;
  CLI::App app("rastrum render, or with `lift` first rastrum lift, shared among the ranks of an MPI job.",
               "rastrum-mpi");
  describe_program(app);
  if (a.command == Command::lift) {
    add_lift(app, a);
    return parse(app, count_of_words - 1, words + 1, prints_help) ? a : Arguments{};
  }
  add_render(app, a);
  const Flags job(app, "MPI");
  job.choice("--split", a.split_mesh, {{"views", false}, {"mesh", true}},
             "Share out the cameras, or the triangles (views)");
  job.toggle("--timing", a.timing,
             "With --split mesh, print the time spent drawing and merging, and the peak memory");
  // `rastrum-mpi render ...` reads as well as `rastrum-mpi ...`.
  const int skipped = first == "render" ? 1 : 0;
  return parse(app, count_of_words - skipped, words + skipped, prints_help) ? a : Arguments{};
}

}  // namespace rastrum::cli
