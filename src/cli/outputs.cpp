#include "cli/outputs.hpp"

#include <algorithm>
#include <set>

#include "cli/patterns.hpp"

namespace rastrum::cli {

namespace fs = std::filesystem;

Outputs::Outputs(const Arguments& arguments, CameraSet& views, std::vector<std::size_t> object_counts)
    : object_counts_(std::move(object_counts)),
      depth_scales_(views.depth_scales),
      skip_existing_(arguments.skip_existing) {
  for (const std::string& name : views.names) names_.push_back(confined(name));
  if (arguments.depth_scale) depth_scales_.assign(names_.size(), *arguments.depth_scale);
  for (const auto& [layer, text] : arguments.outputs) patterns_.push_back({layer, text});
  if (const std::string& text = arguments.objects.whole_masks; !text.empty())
    patterns_.push_back({Layer::mask, text, Subject::whole_object});
  if (const std::string& text = arguments.objects.visible_masks; !text.empty())
    patterns_.push_back({Layer::mask, text, Subject::visible_object});
  if (arguments.wants_default_output()) {
    std::string stem = arguments.meshes[0].stem().string();
    std::ranges::replace(stem, '{', '(');
    patterns_.push_back({Layer::color, stem + (names_.size() == 1 ? ".png" : "_{index}.png")});
  }
  const bool uses_names = std::ranges::any_of(
      patterns_, [](const Pattern& pattern) { return pattern.text.find("{name}") != std::string::npos; });
  if (const auto [given, used] = std::ranges::mismatch(views.names, names_);
      uses_names && given != views.names.end()) {
    views.warnings.push_back("names that lead out of the output folder are kept inside it: '" + *given +
                             "' becomes '" + *used + "'");
  }
  require_distinct_and_writable();
}

void Outputs::require_distinct_and_writable() const {
  const bool has_fixed_path = std::ranges::any_of(
      patterns_, [](const Pattern& pattern) { return pattern.text.find('{') == std::string::npos; });
  std::map<std::string, std::size_t> writers;
  for (std::size_t view = 0; view < names_.size(); ++view) {
    for (const OutputFile& file : expand_all(view)) {
      const auto [first, is_new] = writers.emplace(identity_of(file.path).string(), view);
      const std::string clash = " would both be written to " + file.path.string();
      if (!is_new && first->second == view)
        throw InvalidArgument(file.object == 0 ? "two layers" + clash
                                               : "two objects" + clash + ": put {object} in the path");
      if (!is_new) {
        throw InvalidArgument(
            "views " + std::to_string(first->second) + " and " + std::to_string(view) + clash +
            (has_fixed_path ? ": put {name} or {index} in the path" : ": put {index} in the path"));
      }
      check_output(file.layer, file.path);
    }
  }
}

Layer Outputs::layers() const {
  Layer all = Layer::none;
  for (const Pattern& pattern : patterns_)
    all = all | (pattern.subject == Subject::visible_object ? Layer::instances : pattern.layer);
  return all;
}

std::vector<OutputFile> Outputs::expand_all(std::size_t view) const {
  SaveOptions options;
  if (!depth_scales_.empty()) options.depth_scale = depth_scales_[view];
  std::vector<OutputFile> files;
  for (const auto& [layer, text, subject] : patterns_) {
    const bool of_view = subject == Subject::view;
    for (std::size_t i = 0; i < (of_view ? 1 : object_counts_[view]); ++i)
      files.push_back({layer, expand(text, names_[view], view, of_view ? std::nullopt : std::optional(i)),
                       subject, i, options});
  }
  return files;
}

std::vector<OutputFile> Outputs::files_of(std::size_t view) const {
  std::vector<OutputFile> files = expand_all(view);
  std::error_code error;
  if (skip_existing_)
    std::erase_if(files, [&](const OutputFile& file) { return fs::exists(file.path, error); });
  return files;
}

void Outputs::require_apart_from(const std::vector<fs::path>& sources) const {
  std::set<fs::path> taken;
  for (const fs::path& source : sources) taken.insert(identity_of(source));
  for (std::size_t view = 0; view < names_.size(); ++view) {
    for (const OutputFile& file : files_of(view)) {
      if (taken.contains(identity_of(file.path)))
        throw InvalidArgument(file.path.string() +
                              " is part of the model, and would be overwritten: choose another output path");
    }
  }
}

}  // namespace rastrum::cli
