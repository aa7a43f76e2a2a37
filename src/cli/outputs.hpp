#pragma once

// From path patterns to the files of each view.

#include "cli/arguments.hpp"

namespace rastrum::cli {

/// What a file shows.
enum class Subject { view, whole_object, visible_object };

struct OutputFile {
  Layer layer;
  std::filesystem::path path;
  Subject subject = Subject::view;
  std::size_t object = 0;  ///< its place in the view's list
  SaveOptions options{};
};

/// Which files each view goes to.
class Outputs {
 public:
  /// Throws InvalidArgument for a bad pattern, or if two files would have one path; and FileError if a
  /// folder cannot be written. Adds a warning to `views` if names had to be changed. `object_counts` has one
  /// for each view, if objects are posed.
  Outputs(const Arguments& arguments, CameraSet& views, std::vector<std::size_t> object_counts);

  Layer layers() const;

  /// With --skip-existing, only those that are missing.
  std::vector<OutputFile> files_of(std::size_t view) const;

  /// Throws InvalidArgument if an output would replace one of `sources`.
  void require_apart_from(const std::vector<std::filesystem::path>& sources) const;

 private:
  struct Pattern {
    Layer layer;
    std::string text;
    Subject subject = Subject::view;
  };

  std::vector<OutputFile> expand_all(std::size_t view) const;
  void require_distinct_and_writable() const;

  std::vector<Pattern> patterns_;
  std::vector<std::size_t> object_counts_;
  std::vector<double> depth_scales_;
  std::vector<std::string> names_;
  bool skip_existing_;
};

}  // namespace rastrum::cli
