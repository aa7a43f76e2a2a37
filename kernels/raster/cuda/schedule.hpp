#pragma once

// Which meshlets of which draws the device is to cull, piece by piece.

#include <span>
#include <vector>

#include "geometry/cuda/meshlet_store.hpp"
#include "geometry/scene_data.hpp"

namespace rastrum::cuda {

/// The items of one piece on one face.
struct Assignment {
  Piece piece;
  std::int32_t cube_face;
  const Part* parts;  ///< on the device
  std::uint32_t part_count;
  std::uint64_t item_count;
  std::uint64_t triangle_count;
};

/// A batch as the device sees it.
struct Schedule {
  const rules::View* views;
  const Draw* draws;
  std::vector<Assignment> assignments;  ///< piece after piece
};

/// Sends the views, draws and parts of a batch to the device in one copy.
class ScheduleUpload {
 public:
  /// The work of the previous call must be finished.
  Schedule send(const Batch& batch, const SceneData& scene, const GeometryStore& store, cudaStream_t stream);

 private:
  Scratch pinned_{allocate_pinned};
  Scratch device_;
};

}  // namespace rastrum::cuda
