#pragma once

#include <unistd.h>

#include <fstream>

#include "support/every_backend.hpp"

namespace rastrum {

/// A prepared file of a scene, which is removed with this.
class PreparedFile {
 public:
  explicit PreparedFile(const Scene& scene, const PrepareOptions& options = {}) {
    prepare(scene, path_, options);
  }
  ~PreparedFile() { unlink(path_.c_str()); }
  PreparedFile(const PreparedFile&) = delete;
  PreparedFile& operator=(const PreparedFile&) = delete;

  Scene open(const LoadOptions& options = {}) const { return load_scene(path_, options); }

  std::string bytes() const {
    std::ifstream file(path_, std::ios::binary);
    return {std::istreambuf_iterator<char>(file), {}};
  }

  /// A second call undoes the first.
  void flip_bit(std::size_t byte, int bit = 0) const {
    std::fstream file(path_, std::ios::binary | std::ios::in | std::ios::out);
    const auto flipped = static_cast<char>(file.seekg(static_cast<std::streamoff>(byte)).get() ^ 1 << bit);
    file.seekp(static_cast<std::streamoff>(byte)).put(flipped);
  }

 private:
  static std::string next_name() {
    static int count = 0;
    return "rastrum-test-" + std::to_string(getpid()) + "-" + std::to_string(count++) + ".rastrum";
  }

  std::filesystem::path path_ = std::filesystem::temp_directory_path() / next_name();
};

/// The mapping outlives the file's name.
inline Scene through_file(const Scene& scene) { return PreparedFile(scene).open({.verify = true}); }

inline Mesh as_soup(const Mesh& mesh) {
  Mesh soup;
  for (const glm::uvec3& t : mesh.triangles) {
    soup.triangles.push_back(glm::uvec3(0, 1, 2) + static_cast<std::uint32_t>(soup.positions.size()));
    for (int k = 0; k < 3; ++k) soup.positions.push_back(mesh.positions[t[k]]);
  }
  return soup;
}

}  // namespace rastrum
