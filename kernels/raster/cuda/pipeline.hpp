#pragma once

// The order of a frame's kernels.

#include "device/cuda/timeline.hpp"
#include "geometry/cuda/device_scene.hpp"
#include "raster/cuda/schedule.hpp"

namespace rastrum::cuda {

/// Launches the stages that draw a pass's keys, and owns what they pass to each other.
class Pipeline {
 public:
  Pipeline(const SceneData& scene, const Tuning& tuning, const Launcher& launcher, GeometryStore& store,
           DeviceScene& device_scene, StagingRing& staging)
      : scene_(scene),
        tuning_(tuning),
        on_(launcher),
        store_(store),
        device_scene_(device_scene),
        staging_(staging) {}

  /// Room for a batch's keys, until the next call.
  Key* reserve_keys(const Batch& batch) { return keys_.reserve<Key>(batch.pixel_count(), on_.stream); }

  /// What a pass's kernels start from, and all that the resolve stage needs.
  Work begin(const Batch& batch, const Pass& pass, const Schedule& schedule, Key* keys);

  /// Returns begin()'s result.
  Work draw(const Batch& batch, const Pass& pass, const Schedule& schedule, Key* keys, Timeline& timeline);

 private:
  Queues reserve_queues(const Assignment& assignment);
  void draw_assignment(Work& work, const Assignment& assignment, bool& has_drawn, Timeline& timeline);
  void draw_round(Work& work, Round round, bool& has_drawn, Timeline& timeline);
  void draw_wave(Work work, const Round& round, std::uint32_t wave, Timeline& timeline);
  void draw_cloud(const Work& work, const Batch& batch, std::uint32_t draw, std::uint32_t mesh);

  const SceneData& scene_;
  const Tuning& tuning_;
  Launcher on_;
  GeometryStore& store_;
  DeviceScene& device_scene_;
  StagingRing& staging_;
  Scratch keys_, hiz_, scan_;
  Scratch counters_, buckets_, bucket_ends_, sorted_, visible_, leftover_, triangles_, tile_starts_;
};

}  // namespace rastrum::cuda
