#pragma once

// CUDA's rasterizer: the order of its kernels, and the memory through which they pass their work on.
//
// The trees of a round are descended to a *cut*, which is sorted from near to far and drawn in *waves*. Each
// wave is culled against what the ones before have drawn. In a small round the cut is the leaves. In a *deep*
// one it is the nodes that are small on the screen, and each wave descends further by itself.

#include "device/cuda/timeline.hpp"
#include "raster/clip_list.hpp"
#include "raster/cuda/schedule.hpp"

namespace rastrum::cuda {

/// All that a pass reads, in device memory. The scene's arrays must have been provided.
rules::Uniforms device_uniforms(const SceneOnDevice& scene, const DrawList& list, const RasterPass& pass,
                                const Schedule& schedule);

/// Its calls enqueue work on the device's stream. They wait for some of it only where meshlets are paged, or
/// may outnumber their queue. Keys are in the device's memory.
class Rasterizer {
 public:
  explicit Rasterizer(StreamDevice& device, const Tuning& tuning = {}) : device_(device), tuning_(tuning) {}

  /// `schedule` is the list's. The device must be current.
  void rasterize(const SceneOnDevice& scene, const DrawList& list, const RasterPass& pass,
                 const Schedule& schedule, Key* keys, Timeline& timeline);

  void rasterize(const ClipList& list, Key* keys);

 private:
  /// What the steps of one pass share.
  struct Job {
    Work work;
    Timeline& timeline;
    const rules::PointStyle* point_style = nullptr;
    PageCache* pages = nullptr;
    Round round{};
    int waves = 1;  ///< of the round
    bool is_deep = false;
    bool has_drawn = false;  ///< on the round's face
  };

  Work begin(const rules::Uniforms& uniforms, std::uint32_t views, Key* keys);
  std::uint64_t assign_groups(const ClipList& list, Job& job);
  void begin_round(Job& job, const Round& round);
  DepthOrder<Item> order_for(Job& job, Histogram* histogram, DeviceArray<Item>& sorted);
  ItemRange descend_to_cut(Job& job, ItemRange from, std::uint64_t most_items, int cut_cells,
                           DescentCounts* counts, DeviceArray<Item>& cut);
  void draw_waves(Job& job, ItemRange cut);
  void draw_in_steps(Job& job, const ItemRange& leaves);
  void draw_paged(Job& job, const ItemRange& leaves);
  void reserve_queues(Job& job, std::uint64_t meshlets);
  void update_hiz(Job& job);
  void select(Job& job, const ItemRange& leaves);
  void draw_selected(Job& job);

  StreamDevice& device_;
  Tuning tuning_;
  Launcher on_ = device_.launcher();
  DeviceArray<std::int32_t> hiz_{device_};
  DeviceArray<WaveCounts> counts_{device_};  ///< for the cut, and then for each wave
  std::array<DeviceArray<Item>, 2> levels_{DeviceArray<Item>(device_), DeviceArray<Item>(device_)};
  DeviceArray<Ranked<Item>> ranked_items_{device_};
  DeviceArray<Item> cut_{device_}, leaves_{device_};
  DeviceArray<Ranked<Slice>> ranked_slices_{device_};
  DeviceArray<Slice> visible_{device_};
  DeviceArray<std::uint32_t> leftover_{device_};
  DeviceArray<QueuedTriangle> triangles_{device_};
  DeviceArray<std::uint64_t> tile_starts_{device_};
  DeviceArray<Spill> spills_{device_};
  DeviceArray<TriangleGroup> groups_{device_};
  DeviceArray<GroupRange> ranges_{device_};
};

}  // namespace rastrum::cuda
