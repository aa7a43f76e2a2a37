#pragma once

#include <map>

#include "io/models/reading.hpp"
#include "io/text.hpp"

namespace rastrum::io {

/// The materials of an OBJ file's libraries. What goes wrong with them is a warning.
class MaterialLibrary {
 public:
  explicit MaterialLibrary(Reading& reading) : reading_(reading) { solid_.at(0, 0) = {255, 255, 255}; }

  /// `names` is the rest of an mtllib line: one file, or several.
  void read(std::string_view names);

  /// Adds the materials of one library.
  void parse(const InputFile& file);

  /// Its texture is loaded now.
  std::optional<Material> find(const std::string& name);

 private:
  struct Map {
    std::string name;
    Material layout;  ///< its transform and wrapping
  };

  struct Entry {
    Material material = {};
    std::filesystem::path folder = {};
    Map color = {}, opacity = {}, emission = {};
    std::optional<float> dissolve = {}, transparency = {};
    std::vector<std::string> unapplied = {};
  };

  static Map read_map(const Text& text, Cursor& cursor, Entry& entry);
  void read_statement(const Text& text, std::string_view word, Cursor& cursor, Entry& entry);
  Image<Color> with_opacity(const Image<Color>& color, const Image<Color>& opacity);
  void load_textures(const Entry& entry, Material& material);
  void read_file(const std::filesystem::path& path);

  Reading& reading_;
  std::map<std::string, Entry> entries_;
  std::vector<std::filesystem::path> read_;
  std::map<std::pair<const Color*, const Color*>, Image<Color>> merged_;
  Image<Color> solid_{Size{1, 1}};
  bool has_missing_file_ = false;
};

}  // namespace rastrum::io
