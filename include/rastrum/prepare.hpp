#pragma once

#include <functional>
#include <string_view>

#include "rastrum/scene.hpp"

namespace rastrum {

struct PrepareOptions {
  /// Gets what is being done, and how much of the whole job is done, from 0 to 1. It is called on any thread,
  /// but never twice at once. What it throws ends the job, and reaches the caller.
  using ProgressCallback = std::function<void(std::string_view stage, double done)>;

  /// The bytes that the job may allocate, not counting mapped files: at least limits::least_prepare_memory,
  /// or 0 for half of what the machine or its control group has. PLY, OBJ, STL and LAS files may be of any
  /// size. A file of another format, one in gzip, and each texture are decoded whole, one at a time.
  std::size_t memory = 0;
  /// The folder for scratch files, which never outlive the process. By default it is the output's.
  std::filesystem::path temp{};
  int threads = 0;  ///< 0 is one for each core. Fewer are used if the memory is not enough for all.
  std::vector<std::filesystem::path> allowed_folders{};  ///< as in LoadOptions
  glm::dmat4 transform{1.0};                             ///< places everything, as in Scene::append()
  ProgressCallback on_progress{};
};

/// What prepare() wrote.
struct PrepareReport {
  std::uint64_t triangles = 0, vertices = 0;  ///< of all meshes, each counted once whatever its instances
  std::uint64_t bytes = 0;
  std::vector<std::string> warnings;  ///< from reading the models; the file does not keep them
};

/// Reads models as load_scene() does, and writes them as one scene to a file whose name ends in ".rastrum".
/// load_scene() opens that at once, and it draws with the same bits. The file appears whole or not at all,
/// and its bytes depend on neither the memory nor the threads. Throws FileError, InvalidArgument and
/// LimitError.
RASTRUM_API PrepareReport prepare(std::span<const std::filesystem::path> models,
                                  const std::filesystem::path& output, const PrepareOptions& options = {});

/// The same for a scene, which must have a vertex.
RASTRUM_API PrepareReport prepare(const Scene& scene, const std::filesystem::path& output,
                                  const PrepareOptions& options = {});

}  // namespace rastrum
