#pragma once

// Which meshlets of which draws the device is to cull, piece by piece.

#include <span>
#include <vector>

#include "geometry/cuda/meshlet_store.hpp"
#include "raster/cuda/stages.hpp"
#include "raster/draw_list.hpp"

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
  explicit ScheduleUpload(ComputeDevice& device) : device_(device) {}

  /// The work of the previous call must be finished.
  Schedule send(const DrawList& list, const SceneData& scene, const MeshletStore& store);

 private:
  ComputeDevice& device_;
  DeviceArray<std::byte> pinned_{device_, Residence::pinned}, copy_{device_};
};

}  // namespace rastrum::cuda
