#pragma once

// What every reader of models is given.

#include <map>
#include <optional>
#include <set>

#include "io/input_file.hpp"
#include "io/scratch.hpp"
#include "rastrum/load.hpp"

namespace rastrum::io {

/// One of `parts` even shares of a mesh's triangles.
struct Share {
  std::size_t part = 0;
  std::size_t parts = 1;
  bool points = false;  ///< its vertices are to be drawn, so they are what is shared

  std::size_t begin(std::size_t count) const { return count * part / parts; }
  std::size_t end(std::size_t count) const { return count * (part + 1) / parts; }
};

/// One model being read: its file, the files to which it refers, and its warnings.
class Reading {
 public:
  Reading(InputFile file, const LoadOptions& options);

  const InputFile& file() const { return file_; }
  void replace_file(InputFile unpacked) { file_ = std::move(unpacked); }
  const LoadOptions& options() const { return options_; }

  /// Adds a warning about the model, once.
  void warn(const std::string& warning);
  /// Of something that would change only the picture, and only if that is wanted. All are named in one
  /// warning.
  void warn_of_unapplied(const std::string& name);
  void warn_of_skipped_faces(std::size_t count);

  struct Found {
    std::filesystem::path path;  ///< empty if it may not or cannot be read
    std::string problem;
  };

  /// The file that a model means by `name`, seen from `folder` or else from the model's. It mends Windows
  /// paths, letter case and code pages, and finds only regular files within the allowed folders.
  Found find(std::string_view name, const std::filesystem::path& folder = {}) const;

  /// Empty, with a warning, if it cannot be read. Without `decode` it is only looked for, and empty.
  Image<Color> texture(std::string_view name, bool decode, const std::filesystem::path& folder = {});
  Image<Color> texture_from(const InputFile& bytes);

  /// The scene with the warnings. Throws FileError if it has no vertices.
  Scene finish(const Scene& scene) const;

  /// A reader that can read less than the whole mesh takes this share, and sets `took_share`.
  Share share;
  bool took_share = false;

  /// While a model is read to be prepared: textures go to `scratch` as they are decoded, and so do the arrays
  /// of a file of more than `largest_in_memory` bytes.
  void spill_to(Scratch& scratch, std::size_t largest_in_memory);
  /// Where a reader is to put its arrays. Null means memory.
  Scratch* scratch() const { return file_.bytes().size() > largest_in_memory_ ? scratch_ : nullptr; }
  /// Returns a texture that a reader has made, from where it is to be kept.
  Image<Color> keep_texture(Image<Color> texture) const;

 private:
  bool is_allowed(const std::filesystem::path& canonical) const;

  InputFile file_;
  LoadOptions options_;
  Scratch* scratch_ = nullptr;
  std::size_t largest_in_memory_ = 0;
  std::filesystem::path folder_;
  std::vector<std::filesystem::path> allowed_;
  std::vector<std::string> warnings_;
  std::set<std::string> unapplied_;
  mutable std::set<std::filesystem::path> sources_;
  std::map<std::filesystem::path, Image<Color>> textures_;
};

}  // namespace rastrum::io
