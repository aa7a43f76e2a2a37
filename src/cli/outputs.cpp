#include "cli/outputs.hpp"

#include <algorithm>
#include <set>

#include "cli/values.hpp"

namespace rastrum::cli {
namespace {

namespace fs = std::filesystem;

/// Keeps a name's sub-folders, and drops whatever could lead out of the output folder.
std::string confined(const std::string& name) {
  std::string safe;
  for (const fs::path& part : fs::path(name).relative_path()) {
    if (part.string().find_first_not_of('.') != std::string::npos)
      safe += (safe.empty() ? "" : "/") + part.string();
  }
  std::ranges::replace_if(
      safe, [](unsigned char c) { return c < ' '; }, '_');
  return safe.empty() ? "_" : safe;
}

/// One pass over the pattern, so that braces in a name stay text.
fs::path expand(std::string_view pattern, const std::string& name, std::size_t index) {
  std::string path;
  for (std::size_t open = pattern.find('{'); open != std::string_view::npos; open = pattern.find('{')) {
    path += pattern.substr(0, open);
    const std::string_view field = pattern.substr(open, pattern.substr(open).find('}') + 1);
    const std::string number = std::to_string(index);
    if (field == "{name}" || field == "{index}") {
      path += field == "{name}" ? name : number;
    } else if (field.starts_with("{index:0")) {
      const std::size_t width = parse_count(field.substr(7, field.find_first_of("d}", 7) - 7), 1, 20);
      path += std::string(width - std::min(width, number.size()), '0') + number;
    } else {
      throw InvalidArgument("an output path may hold {name}, {index} or {index:04}, not '" +
                            std::string(pattern.substr(open)) + "'");
    }
    pattern.remove_prefix(open + field.size());
  }
  return path + std::string(pattern);
}

fs::path identity_of(const fs::path& path) {
  std::error_code error;
  const fs::path canonical = fs::weakly_canonical(fs::absolute(path, error), error);
  return error ? path : canonical;
}

}  // namespace

Outputs::Outputs(const Arguments& arguments, const std::vector<std::string>& names,
                 std::vector<std::string>& warnings)
    : patterns_(arguments.outputs), skip_existing_(arguments.skip_existing) {
  for (const std::string& name : names) names_.push_back(confined(name));
  if (patterns_.empty()) {
    std::string stem = arguments.meshes[0].stem().string();
    std::ranges::replace(stem, '{', '(');
    patterns_[Layer::color] = stem + (names.size() == 1 ? ".png" : "_{index}.png");
  }
  const bool uses_names = std::ranges::any_of(
      patterns_, [](const auto& entry) { return entry.second.find("{name}") != std::string::npos; });
  if (const auto [given, used] = std::ranges::mismatch(names, names_); uses_names && given != names.end()) {
    warnings.push_back("names that lead out of the output folder are kept inside it: '" + *given +
                       "' becomes '" + *used + "'");
  }
  std::map<std::string, std::size_t> writers;
  for (std::size_t view = 0; view < names_.size(); ++view) {
    for (const auto& [layer, pattern] : patterns_) {
      const fs::path path = expand(pattern, names_[view], view);
      const auto [first, is_new] = writers.emplace(identity_of(path).string(), view);
      if (!is_new && first->second == view)
        throw InvalidArgument("two layers would both be written to " + path.string());
      if (!is_new) {
        throw InvalidArgument("views " + std::to_string(first->second) + " and " + std::to_string(view) +
                              " would both be written to " + path.string() +
                              (pattern.find('{') == std::string::npos ? ": put {name} or {index} in the path"
                                                                      : ": put {index} in the path"));
      }
      check_output(layer, path);
    }
  }
}

Layer Outputs::layers() const {
  Layer all = Layer::none;
  for (const auto& [layer, pattern] : patterns_) all = all | layer;
  return all;
}

std::vector<OutputFile> Outputs::files_of(std::size_t view) const {
  std::vector<OutputFile> files;
  for (const auto& [layer, pattern] : patterns_) {
    fs::path path = expand(pattern, names_[view], view);
    if (std::error_code error; !skip_existing_ || !fs::exists(path, error))
      files.push_back({layer, std::move(path)});
  }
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
