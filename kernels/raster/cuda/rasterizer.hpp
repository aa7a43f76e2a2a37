#pragma once

// CUDA's rasterizer: the order of its kernels, and the memory through which they pass their work on.

#include "device/cuda/timeline.hpp"
#include "geometry/cuda/device_scene.hpp"
#include "raster/clip_list.hpp"
#include "raster/cuda/schedule.hpp"

namespace rastrum::cuda {

/// A scene, and those parts of it that are on the device or pass through it.
struct SceneOnDevice {
  const SceneData& host;
  MeshletStore& meshlets;
  const DeviceScene& arrays;
  StagingRing& staging;
};

/// All that a pass reads, in device memory. The scene's arrays must have been provided.
rules::Uniforms device_uniforms(const SceneOnDevice& scene, const DrawList& list, const RasterPass& pass,
                                const Schedule& schedule);

/// Its calls only enqueue work on the device's stream. Keys are in the device's memory.
class Rasterizer {
 public:
  explicit Rasterizer(StreamDevice& device, const Tuning& tuning = {}) : device_(device), tuning_(tuning) {}

  /// `schedule` is the list's. The device must be current.
  void rasterize(const SceneOnDevice& scene, const DrawList& list, const RasterPass& pass,
                 const Schedule& schedule, Key* keys, Timeline& timeline);

  void rasterize(const ClipList& list, Key* keys);

 private:
  Work begin(const rules::Uniforms& uniforms, std::uint32_t views, Key* keys);
  Assignment assign_groups(const ClipList& list, ClipGeometry& geometry);
  Queues reserve_queues(const Assignment& assignment);
  void draw_assignment(Work& work, const Assignment& assignment, bool& has_drawn, Timeline& timeline);
  void draw_round(Work& work, Round round, bool& has_drawn, Timeline& timeline);
  void draw_wave(Work work, const Round& round, std::uint32_t wave, Timeline& timeline);
  void draw_cloud(const SceneOnDevice& scene, const Work& work, const DrawList& list, std::uint32_t draw);

  StreamDevice& device_;
  Tuning tuning_;
  Launcher on_ = device_.launcher();
  DeviceArray<std::int32_t> hiz_{device_};
  DeviceArray<Counters> counters_{device_};
  DeviceArray<std::uint8_t> buckets_{device_};
  DeviceArray<std::uint32_t> bucket_ends_{device_};
  DeviceArray<Item> sorted_{device_};
  DeviceArray<Slice> visible_{device_}, leftover_{device_};
  DeviceArray<QueuedTriangle> triangles_{device_};
  DeviceArray<std::uint64_t> tile_starts_{device_};
  DeviceArray<Spill> spills_{device_};
  DeviceArray<TriangleGroup> groups_{device_};
  DeviceArray<GroupRange> ranges_{device_};
  std::vector<GroupRange> uploaded_ranges_;  ///< so that a steady step uploads nothing
};

}  // namespace rastrum::cuda
