#pragma once

// From path patterns to the files of each view.

#include "cli/arguments.hpp"

namespace rastrum::cli {

struct OutputFile {
  Layer layer;
  std::filesystem::path path;
};

/// Which files each view goes to.
class Outputs {
 public:
  /// Throws InvalidArgument for a bad pattern, or if two files would have one path; and FileError if a
  /// folder cannot be written. Adds a warning if names had to be changed.
  Outputs(const Arguments& arguments, const std::vector<std::string>& names,
          std::vector<std::string>& warnings);

  Layer layers() const;

  /// With --skip-existing, only those that are missing.
  std::vector<OutputFile> files_of(std::size_t view) const;

  /// Throws InvalidArgument if an output would replace one of `sources`.
  void require_apart_from(const std::vector<std::filesystem::path>& sources) const;

 private:
  std::map<Layer, std::string> patterns_;
  std::vector<std::string> names_;
  bool skip_existing_;
};

}  // namespace rastrum::cli
