#include "io/models/mtl.hpp"

#include <algorithm>
#include <cmath>
#include <glm/common.hpp>
#include <glm/mat3x3.hpp>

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

float read_share(Cursor& cursor) {
  const double value = cursor.number();
  if (!std::isfinite(value)) cursor.fail("the value is not finite");
  return static_cast<float>(std::clamp(value, 0.0, 1.0));
}

/// Linear RGB, from one or three numbers of sRGB, or of CIE XYZ after the word "xyz".
glm::vec3 read_color(Cursor& cursor) {
  const bool is_xyz = is_word(Cursor(cursor).word(), "xyz");
  if (is_xyz) cursor.word();
  glm::vec3 color(static_cast<float>(cursor.number()));
  for (int i = 1; i < 3 && cursor.more(); ++i) color[i] = static_cast<float>(cursor.number());
  if (!std::isfinite(color.r + color.g + color.b)) cursor.fail("the colour is not finite");
  if (!is_xyz) return from_srgb(color);
  const glm::mat3 to_rgb(3.2406F, -0.9689F, 0.0557F, -1.5372F, 1.8758F, -0.2040F, -0.4986F, 0.0415F, 1.0570F);
  return glm::clamp(to_rgb * glm::clamp(color, 0.0F, 2.0F), 0.0F, 1.0F);
}

}  // namespace

/// Takes the options before a texture's name, and the name.
MaterialLibrary::Map MaterialLibrary::read_map(const Text& text, Cursor& cursor, Entry& entry) {
  static const std::map<std::string, int> ignored{
      {"-blendu", 1},  {"-blendv", 1}, {"-bm", 1},     {"-boost", 1}, {"-cc", 1},
      {"-imfchan", 1}, {"-mm", 2},     {"-texres", 1}, {"-type", 1},  {"-colorspace", 1}};
  Material layout;
  while (true) {
    Cursor after = cursor;
    const std::string option = lower_case(after.word());
    if (option == "-s") {
      const glm::vec2 scale = read_pair(text, after, 1);
      layout.uv_transform[0].x = scale.x;
      layout.uv_transform[1].y = scale.y;
    } else if (option == "-o") {
      layout.uv_transform[2] = read_pair(text, after, 0);
    } else if (option == "-t") {
      if (read_pair(text, after, 0) != glm::vec2(0)) entry.unapplied.push_back("a texture's " + option);
    } else if (option == "-clamp") {
      layout.wrap_u = layout.wrap_v = is_word(after.word(), "on") ? Wrap::clamp : Wrap::repeat;
    } else if (ignored.contains(option)) {
      if (option == "-mm" || option == "-imfchan") entry.unapplied.push_back("a texture's " + option);
      for (int i = 0; i < ignored.at(option); ++i) after.word();
    } else {
      return {std::string(cursor.rest_of_line()), layout};
    }
    cursor = after;
  }
}

void MaterialLibrary::read_statement(const Text& text, std::string_view word, Cursor& cursor, Entry& entry) {
  const std::string keyword = lower_case(word);
  const auto is_among = [&](std::string_view list) {
    return list.find(" " + keyword + " ") != std::string_view::npos;
  };
  if (keyword == "kd") {
    entry.material.color = {read_color(cursor), 1};
  } else if (keyword == "ke") {
    entry.material.emissive = read_color(cursor);
  } else if (keyword == "d") {
    entry.dissolve = read_share(cursor);
  } else if (keyword == "tr") {
    entry.transparency = read_share(cursor);
  } else if (keyword == "map_kd") {
    entry.color = read_map(text, cursor, entry);
  } else if (keyword == "map_d") {
    entry.opacity = read_map(text, cursor, entry);
  } else if (keyword == "map_ke") {
    entry.emission = read_map(text, cursor, entry);
  } else if (keyword.starts_with("map_") || is_among(" bump norm disp decal refl ")) {
    // The ambient map is for a light that we do not have, and mostly repeats map_Kd.
    if (keyword != "map_ka" && entry.unapplied.size() < 16) entry.unapplied.push_back(quote(word));
  } else if (!is_among(" ka ks kt km ns ni tf illum sharpness pr pm ps pc pcr aniso anisor ")) {
    reading_.warn(quote(word) + " is not an MTL statement; such lines are skipped");
  }
}

void MaterialLibrary::parse(const InputFile& file) {
  const Text text(file);
  Entry unnamed;
  Entry* entry = &unnamed;
  int faults = 0;
  for (Cursor cursor(text); cursor.next_content(); cursor.next_line()) {
    const std::string_view keyword = cursor.word();
    try {
      if (is_word(keyword, "newmtl")) {
        entry = &(entries_[to_utf8(cursor.rest_of_line())] = {plain_material(), file.path().parent_path()});
      } else {
        read_statement(text, keyword, cursor, *entry);
      }
    } catch (const FileError& error) {
      if (++faults > 100) throw;  // it is no MTL file
      reading_.warn("a line of " + quote(keyword) + " is left out: " + error.what());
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

/// The opacity is a picture's alpha or, if that is 1 all over, its brightness.
Image<Color> MaterialLibrary::with_opacity(const Image<Color>& color, const Image<Color>& opacity) {
  Image<Color>& merged = merged_[{color.data(), opacity.data()}];
  if (!merged.empty()) return merged;
  const bool has_alpha = std::ranges::any_of(opacity.pixels(), [](Color c) { return c.a != 255; });
  if (has_alpha && color.data() == opacity.data()) return merged = color;
  const Size size = color.size().area() > opacity.size().area() ? color.size() : opacity.size();
  merged = Image<Color>(size);
  for (int row = 0; row < size.height; ++row) {
    for (int column = 0; column < size.width; ++column) {
      const auto nearest = [&](const Image<Color>& image) {
        return image.data()[Size{image.width(), row * image.height() / size.height}.area() +
                            column * image.width() / size.width];
      };
      const Color mask = nearest(opacity);
      Color& texel = merged.data()[Size{size.width, row}.area() + column];
      texel = color.empty() ? Color{255, 255, 255} : nearest(color);
      texel.a =
          has_alpha ? mask.a : static_cast<std::uint8_t>((54 * mask.r + 183 * mask.g + 19 * mask.b) >> 8);
    }
  }
  return merged = reading_.keep_texture(merged);
}

void MaterialLibrary::load_textures(const Entry& entry, Material& material) {
  const Map* first = nullptr;
  const auto load = [&](const Map& map, bool decode) {
    if (map.name.empty()) return Image<Color>();
    if (first == nullptr) first = &map;
    if (map.layout.uv_transform != first->layout.uv_transform)
      reading_.warn("the maps of a material are laid out differently, and all are laid out as its first");
    return reading_.texture(map.name, decode, entry.folder);
  };
  // The colour decides the size at which the opacity is filtered, so depth needs both.
  material.texture = load(entry.color, reading_.options().textures || !entry.opacity.name.empty());
  // Exporters leave Kd at anything, even black, beside a texture.
  if (!material.texture.empty()) material.color = {1, 1, 1, material.color.a};
  if (const Image<Color> opacity = load(entry.opacity, true); !opacity.empty()) {
    material.texture = with_opacity(material.texture, opacity);
    material.blend = true;
  } else if (material.blend && !material.texture.empty()) {
    material.texture = with_opacity(material.texture, solid_);  // without map_d, its alpha says nothing
  }
  material.emissive_texture = load(entry.emission, reading_.options().textures);
  if (!entry.emission.name.empty()) material.emissive = glm::vec3(material.emissive_texture.empty() ? 0 : 1);
  if (first == nullptr) return;
  material.uv_transform = first->layout.uv_transform;
  material.wrap_u = material.wrap_v = first->layout.wrap_u;
}

std::optional<Material> MaterialLibrary::find(const std::string& name) {
  const auto entry = entries_.find(name);
  if (entry == entries_.end()) {
    if (!has_missing_file_ && !name.empty()) reading_.warn("the material " + quote(name) + " is not defined");
    return std::nullopt;
  }
  Material material = entry->second.material;
  material.color.a = entry->second.dissolve.value_or(1 - entry->second.transparency.value_or(0));
  // Older versions of MeshLab, and what is built on its library, write Tr as if it were d.
  if (material.color.a == 0 && !entry->second.dissolve) {
    material.color.a = 1;
    reading_.warn("'Tr 1' without 'd' is taken as opaque");
  }
  material.blend = material.color.a < 1;
  load_textures(entry->second, material);
  for (const std::string& unapplied : entry->second.unapplied) reading_.warn_of_unapplied(unapplied);
  return material;
}

}  // namespace rastrum::io
