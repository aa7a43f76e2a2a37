#pragma once

// The order of a frame's kernels.

#include "device/cuda/timeline.hpp"
#include "geometry/cuda/device_scene.hpp"
#include "raster/cuda/schedule.hpp"

namespace rastrum::cuda {

/// Launches the stages that draw a pass's keys, and owns what they pass to each other.
class Pipeline {
 public:
  Pipeline(const SceneData& scene, const Tuning& tuning, StreamDevice& device, MeshletStore& store,
           DeviceScene& device_scene, StagingRing& staging)
      : scene_(scene),
        tuning_(tuning),
        device_(device),
        store_(store),
        device_scene_(device_scene),
        staging_(staging) {}

  /// Room for a batch's keys, until the next call.
  Key* reserve_keys(const DrawList& list) { return keys_.reserve(list.pixel_count()); }

  /// What a pass's kernels start from, and all that the resolve stage needs.
  Work begin(const DrawList& list, const RasterPass& pass, const Schedule& schedule, Key* keys);

  /// Returns begin()'s result.
  Work draw(const DrawList& list, const RasterPass& pass, const Schedule& schedule, Key* keys,
            Timeline& timeline);

 private:
  Queues reserve_queues(const Assignment& assignment);
  void draw_assignment(Work& work, const Assignment& assignment, bool& has_drawn, Timeline& timeline);
  void draw_round(Work& work, Round round, bool& has_drawn, Timeline& timeline);
  void draw_wave(Work work, const Round& round, std::uint32_t wave, Timeline& timeline);
  void draw_cloud(const Work& work, const DrawList& list, std::uint32_t draw, std::uint32_t mesh);

  const SceneData& scene_;
  const Tuning& tuning_;
  StreamDevice& device_;
  Launcher on_ = device_.launcher();
  MeshletStore& store_;
  DeviceScene& device_scene_;
  StagingRing& staging_;
  DeviceArray<Key> keys_{device_};
  DeviceArray<std::int32_t> hiz_{device_};
  DeviceArray<Counters> counters_{device_};
  DeviceArray<std::uint8_t> buckets_{device_};
  DeviceArray<std::uint32_t> bucket_ends_{device_};
  DeviceArray<Item> sorted_{device_};
  DeviceArray<Slice> visible_{device_}, leftover_{device_};
  DeviceArray<QueuedTriangle> triangles_{device_};
  DeviceArray<std::uint64_t> tile_starts_{device_};
};

}  // namespace rastrum::cuda
