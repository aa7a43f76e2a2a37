#include "io/models/reading.hpp"

#include <algorithm>

#include "io/images/image_reader.hpp"
#include "io/text.hpp"

namespace rastrum::io {
namespace {

namespace fs = std::filesystem;

constexpr std::size_t most_warnings = 100;

/// `folder / relative`, with each part's letter case as the disk has it.
fs::path match_case(fs::path folder, const fs::path& relative) {
  std::error_code error;
  for (const fs::path& part : relative) {
    fs::path next = folder / part;
    if (!fs::exists(next, error)) {
      const std::string wanted = lower_case(part.string());
      for (fs::directory_iterator entry(folder, error); !error && entry != fs::directory_iterator();
           entry.increment(error)) {
        if (is_word(entry->path().filename().string(), wanted)) next = entry->path();
      }
    }
    folder = next;
  }
  return folder;
}

bool is_within(const fs::path& path, const fs::path& folder) {
  return std::mismatch(folder.begin(), folder.end(), path.begin(), path.end()).first == folder.end();
}

}  // namespace

Reading::Reading(InputFile file, const LoadOptions& options) : file_(std::move(file)), options_(options) {
  std::error_code error;
  folder_ = fs::absolute(file_.path(), error).parent_path();
  const fs::path own = fs::weakly_canonical(folder_, error);
  // The root as a parent would allow every file.
  allowed_.push_back(own.parent_path().has_relative_path() ? own.parent_path() : own);
  for (const fs::path& folder : options.allowed_folders) allowed_.push_back(fs::canonical(folder, error));
}

void Reading::warn(const std::string& warning) {
  if (warnings_.size() == most_warnings) warnings_.emplace_back("there are more warnings");
  if (warnings_.size() < most_warnings && std::ranges::find(warnings_, warning) == warnings_.end())
    warnings_.push_back(warning);
}

void Reading::warn_of_unapplied(const std::string& name) {
  if (options_.textures && unapplied_.size() < most_warnings) unapplied_.insert(name);
}

void Reading::warn_of_skipped_faces(std::size_t count) {
  if (count != 0) warn(std::to_string(count) + " faces have fewer than three corners, and give no triangle");
}

bool Reading::is_allowed(const fs::path& canonical) const {
  return std::ranges::any_of(
      allowed_, [&](const fs::path& folder) { return !folder.empty() && is_within(canonical, folder); });
}

Reading::Found Reading::find(std::string_view name, const fs::path& folder) const {
  if (name.size() > 2 && name.front() == '"' && name.back() == '"') name = name.substr(1, name.size() - 2);
  if (name.starts_with("file://")) name.remove_prefix(7);
  if (name.find("://") != std::string_view::npos) return {{}, "is a URL, and those are never fetched"};
  std::string problem = "was not found";
  if (name.empty() || name.size() > 4096 || name.find('\0') != std::string_view::npos) return {{}, problem};
  std::string portable = to_utf8(name);
  std::ranges::replace(portable, '\\', '/');
  // Last, the bare name: a path on the author's own disk often ends in a file that came with the model.
  for (const fs::path& relative : {fs::path(name), fs::path(portable), fs::path(portable).filename()}) {
    std::error_code error;
    const fs::path path = fs::canonical(match_case(folder.empty() ? folder_ : folder, relative), error);
    if (error) continue;
    if (!is_allowed(path)) {
      problem = "is outside the model's folder and its parent; allow its folder to use it (--allow-folder)";
    } else if (!fs::is_regular_file(path, error)) {
      problem = "is not a regular file";
    } else {
      sources_.insert(path);
      return {path, {}};
    }
  }
  return {{}, problem};
}

void Reading::spill_to(Scratch& scratch, std::size_t largest_in_memory) {
  scratch_ = &scratch;
  largest_in_memory_ = largest_in_memory;
}

Image<Color> Reading::keep_texture(Image<Color> texture) const {
  if (scratch_ == nullptr || texture.empty()) return texture;
  const auto texels = std::static_pointer_cast<Color>(scratch_->allocate(texture.pixels().size_bytes()));
  std::ranges::copy(texture.pixels(), texels.get());
  return {texture.size(), texels};
}

Image<Color> Reading::texture_from(const InputFile& bytes) {
  Image<Color> texture;
  try {
    texture = decode_image(bytes);
  } catch (const FileError& error) {
    warn(std::string("a texture is left out: ") + error.what());
  }
  return keep_texture(texture);
}

Image<Color> Reading::texture(std::string_view name, bool decode, const fs::path& folder) {
  const Found found = find(name, folder);
  if (found.path.empty()) {
    warn("the texture " + quote(name) + " " + found.problem);
    return {};
  }
  if (!decode) return {};
  const auto [entry, is_new] = textures_.try_emplace(found.path);
  std::optional<InputFile> bytes;
  try {
    if (is_new) bytes.emplace(found.path);
  } catch (const FileError& error) {
    warn(std::string("a texture is left out: ") + error.what());
  }
  if (bytes) entry->second = texture_from(*bytes);
  return entry->second;
}

Scene Reading::finish(const Scene& scene) const {
  if (scene.vertex_count() == 0 && !took_share)
    file_.fail("the file is empty of anything to draw: it has no vertices");
  Scene result = scene;
  for (const std::string& warning : warnings_) result.add_warning(file_.path().string() + ": " + warning);
  std::string names;
  for (const std::string& name : unapplied_) names += (names.empty() ? "" : ", ") + name;
  if (!names.empty()) result.add_warning(file_.path().string() + ": the picture does not show " + names);
  result.add_source(file_.path());
  for (const fs::path& source : sources_) result.add_source(source);
  return result;
}

}  // namespace rastrum::io
