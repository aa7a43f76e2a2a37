#pragma once

// Which trees of which draws the device is to traverse, round by round.

#include <span>
#include <vector>

#include "geometry/cuda/device_scene.hpp"
#include "raster/cuda/stages.hpp"
#include "raster/draw_list.hpp"

namespace rastrum::cuda {

/// A scene, and those parts of it that are on the device or pass through it.
struct SceneOnDevice {
  const SceneData& host;
  const MeshletStore& meshlets;
  const DeviceScene& arrays;
  PageCache& pages;
};

/// As many roots as the queues of nodes have room for, all of points or all of triangles on one face.
struct Round {
  bool points;
  std::int32_t cube_face;
  Item* roots;  ///< on the device
  std::uint32_t root_count;
  TreeSize size;
  std::uint64_t triangle_count;  ///< at most
  bool has_paged_meshlets, has_paged_masks;
};

/// A batch as the device sees it.
struct Schedule {
  const rules::View* views;
  const Draw* draws;
  std::vector<Round> rounds;
};

/// Sends the views, draws and roots of a batch to the device in one copy.
class ScheduleUpload {
 public:
  explicit ScheduleUpload(ComputeDevice& device) : device_(device) {}

  /// The work of the previous call must be finished, and the scene must have been provided for the list.
  Schedule send(const DrawList& list, const SceneOnDevice& scene, const CudaTuning& tuning);

 private:
  ComputeDevice& device_;
  DeviceArray<std::byte> pinned_{device_, Residence::pinned}, copy_{device_};
};

}  // namespace rastrum::cuda
