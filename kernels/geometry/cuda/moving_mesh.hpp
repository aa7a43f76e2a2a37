#pragma once

#include <vector>

#include "device/cuda/resources.hpp"
#include "geometry/cuda/motion.hpp"
#include "geometry/scene_data.hpp"

namespace rastrum::cuda {

/// A mesh whose positions and smooth normals only the device knows.
class MovingMesh {
 public:
  /// Uploads the triangles of `host`, for which can_hold() must be true.
  MovingMesh(const Launcher& on, const rules::MeshArrays& host);

  /// Vertices and corners are numbered in 31 bits.
  static bool can_hold(const rules::MeshArrays& mesh) {
    return mesh.positions.size <= INT32_MAX && 3 * mesh.triangles.size <= INT32_MAX;
  }
  static std::size_t bytes_for(const rules::MeshArrays& mesh, bool with_normals);

  /// Its positions and triangles, and its normals once there is room for them.
  const rules::MeshArrays& arrays() const { return arrays_; }
  bool has_room_for_normals() const { return normal_memory_ != nullptr; }

  void take(const NewPositions& positions, MoveReport* report);

  /// Works them out, unless it has since the last move. Returns false if only the host can.
  [[nodiscard]] bool require_normals();

  /// Waits for the stream.
  std::vector<glm::vec3> download_positions() const;

 private:
  Launcher on_;
  std::shared_ptr<void> positions_, triangles_, normal_memory_;
  rules::MeshArrays arrays_;
  NormalArrays normals_{};
  bool has_normals_ = false;
};

}  // namespace rastrum::cuda
