#include "io/models/mtl.hpp"

#include <algorithm>
#include <cmath>

#include "io/models/faces.hpp"
#include "io/text.hpp"

namespace rastrum::io {
namespace {

/// Up to three numbers, of which the first two count.
glm::vec2 read_pair(const Text& text, Cursor& cursor, float second) {
  glm::vec3 values(cursor.number(), second, 0);
  double value = 0;
  for (int i = 1; i < 3 && text.parse_odd_number(Cursor(cursor).word(), value); ++i)
    values[i] = static_cast<float>(cursor.number());
  if (!std::isfinite(values.x + values.y)) cursor.fail("a texture's scale or offset is not finite");
  return values;
}

/// Takes the options before a texture's name, and returns the name.
std::string read_map(const Text& text, Cursor& cursor, Material& material) {
  static const std::map<std::string, int> ignored{
      {"-blendu", 1},  {"-blendv", 1}, {"-bm", 1},     {"-boost", 1}, {"-cc", 1},
      {"-imfchan", 1}, {"-mm", 2},     {"-texres", 1}, {"-type", 1},  {"-colorspace", 1}};
  while (true) {
    Cursor after = cursor;
    const std::string option = lower_case(after.word());
    if (option == "-s") {
      const glm::vec2 scale = read_pair(text, after, 1);
      material.uv_transform[0].x = scale.x;
      material.uv_transform[1].y = scale.y;
    } else if (option == "-o") {
      material.uv_transform[2] = read_pair(text, after, 0);
    } else if (option == "-t") {
      read_pair(text, after, 0);
    } else if (option == "-clamp") {
      material.wrap_u = material.wrap_v = is_word(after.word(), "on") ? Wrap::clamp : Wrap::repeat;
    } else if (ignored.contains(option)) {
      for (int i = 0; i < ignored.at(option); ++i) after.word();
    } else {
      return std::string(cursor.rest_of_line());
    }
    cursor = after;
  }
}

}  // namespace

void MaterialLibrary::parse(const InputFile& file) {
  const Text text(file);
  Entry unnamed;
  Entry* entry = &unnamed;
  for (Cursor cursor(text); cursor.next_content(); cursor.next_line()) {
    const std::string_view keyword = cursor.word();
    if (is_word(keyword, "newmtl")) {
      entry = &(entries_[to_utf8(cursor.rest_of_line())] = {plain_material(), {}, file.path().parent_path()});
    } else if (is_word(keyword, "kd")) {
      glm::vec3 color(static_cast<float>(cursor.number()));
      for (int i = 1; i < 3 && cursor.more(); ++i) color[i] = static_cast<float>(cursor.number());
      entry->material.color = from_srgb(color);
    } else if (is_word(keyword, "map_kd")) {
      entry->texture = read_map(text, cursor, entry->material);
    }
  }
}

void MaterialLibrary::read_file(const std::filesystem::path& path) {
  if (std::ranges::find(read_, path) != read_.end()) return;
  read_.push_back(path);
  try {
    parse(InputFile(path));
  } catch (const FileError& error) {
    has_missing_file_ = true;
    reading_.warn(std::string("materials are left out: ") + error.what());
  }
}

void MaterialLibrary::read(std::string_view names) {
  const Reading::Found whole = reading_.find(names);
  if (!whole.path.empty()) return read_file(whole.path);
  std::vector<std::string_view> parts;
  const Text list(InputFile(reading_.file().path(), names));
  for (Cursor cursor(list); cursor.more();) parts.push_back(cursor.word());
  const auto is_library = [](std::string_view part) { return extension_of(part) == ".mtl"; };
  if (parts.size() > 1 && std::ranges::all_of(parts, is_library)) {
    for (const std::string_view part : parts) read(std::string(part));
    return;
  }
  has_missing_file_ = true;
  reading_.warn("the material library " + quote(names) + " " + whole.problem);
}

std::optional<Material> MaterialLibrary::find(const std::string& name) {
  const auto entry = entries_.find(name);
  if (entry == entries_.end()) {
    if (!has_missing_file_ && !name.empty()) reading_.warn("the material " + quote(name) + " is not defined");
    return std::nullopt;
  }
  Material material = entry->second.material;
  if (!entry->second.texture.empty())
    material.texture =
        reading_.texture(entry->second.texture, reading_.options().textures, entry->second.folder);
  // Exporters leave Kd at anything, even black, beside a texture.
  if (!material.texture.empty()) material.color = glm::vec4(1);
  return material;
}

}  // namespace rastrum::io
