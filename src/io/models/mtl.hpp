#pragma once

#include <map>

#include "io/models/reading.hpp"

namespace rastrum::io {

/// The materials of an OBJ file's libraries. What goes wrong with them is a warning.
class MaterialLibrary {
 public:
  explicit MaterialLibrary(Reading& reading) : reading_(reading) {}

  /// `names` is the rest of an mtllib line: one file, or several.
  void read(std::string_view names);

  /// Adds the materials of one library.
  void parse(const InputFile& file);

  /// Its texture is loaded now.
  std::optional<Material> find(const std::string& name);

 private:
  struct Entry {
    Material material = {};
    std::string texture;
    std::filesystem::path folder;
  };

  void read_file(const std::filesystem::path& path);

  Reading& reading_;
  std::map<std::string, Entry> entries_;
  std::vector<std::filesystem::path> read_;
  bool has_missing_file_ = false;
};

}  // namespace rastrum::io
