#pragma once

// The image files of the views that are lifted.

#include "cli/arguments.hpp"

namespace rastrum::cli {

/// What Lift::add() takes.
struct ViewImages {
  Raster image, weight;
};

class Inputs {
 public:
  Inputs(const LiftArguments& arguments, const CameraSet& views);

  /// All, or with --skip-missing those that have an image. Throws FileError if that leaves none.
  std::vector<std::size_t> chosen_views() const;

  /// Looks at the header of each file of the chosen views. Throws FileError, naming those that are missing or
  /// do not fit their cameras. Returns warnings.
  std::vector<std::string> check(std::span<const std::size_t> chosen) const;

  std::filesystem::path image_path(std::size_t view) const { return find(pattern_, view); }

  /// May be called from several threads.
  ViewImages read(std::size_t view) const;

 private:
  std::filesystem::path find(const std::string& pattern, std::size_t view) const;
  /// Empty if the file fits.
  std::string fault_of(const std::filesystem::path& path, std::size_t view,
                       std::vector<std::filesystem::path>& turned) const;

  const LiftArguments& arguments_;
  const CameraSet& views_;
  std::string pattern_;
  RasterKind kind_ = RasterKind::numbers;
};

}  // namespace rastrum::cli
