#pragma once

// The stages that the host launches, in their order, and what they pass to each other in device memory.
// Counts stay on the device, and no queue can lose an entry, so the host need not wait between stages.

#include "device/cuda/launcher.hpp"
#include "device/tuning.hpp"
#include "geometry/cuda/device_tree.hpp"
#include "raster/filters.hpp"
#include "raster/rules/clip_triangle.hpp"
#include "raster/rules/point.hpp"

namespace rastrum::cuda {

using rules::Box, rules::Draw, rules::Grid, rules::Key;

/// Consecutive triangles over the caller's own clip positions, which stand in for a meshlet during one call.
struct TriangleGroup {
  static constexpr uint32_t capacity = 64;

  uint32_t view, first, count;
  float least_z;  ///< z/w
  Box cells;      ///< around all that its triangles can cover

  /// Where it lies in the range of depths, from 0 to 1.
  RASTRUM_RULE float back() const { return least_z / 2 + 0.5F; }
};

/// The triangles of one view, and the number of their first group among those of all views.
struct GroupRange {
  uint32_t first, count;
  uint64_t first_group;
};

struct ClipGeometry {
  rules::ProjectedMesh in;
  const GroupRange* ranges;  ///< one for each view; null if each draws all triangles
  TriangleGroup* groups;     ///< of this round
};

/// One node of one draw's tree. For clip positions, it is one group of the round, and the draw is its view.
struct Item {
  uint32_t draw, node;
  uint32_t settled;  ///< of a leaf whose meshlets are paged: a bit for each that has been drawn or culled
};

/// Some items, as the boxes of their children.
struct ItemRange {
  struct Part {
    uint32_t begin, end;
  };
  static constexpr uint32_t whole = 65536;

  Item* items;
  const uint32_t* length;  ///< in items, on the device; null if the host knows which boxes it means
  Part part;               ///< those boxes; or, with a length, a share of the items in 65536ths

  /// For a range that has a length, and items of `width` boxes.
  RASTRUM_RULE Part boxes_of(uint64_t item_count, uint32_t width) const {
    return {static_cast<uint32_t>(item_count * part.begin / whole) * width,
            static_cast<uint32_t>(item_count * part.end / whole) * width};
  }
};

/// These three are depth_order.cuh's.
struct Histogram {
  uint32_t length;  ///< of the ranked entries
  uint32_t counts[CudaTuning::depth_buckets];
};

template <class Entry>
struct Ranked {
  Entry entry;
  uint32_t bucket, rank;
};

template <class Entry>
struct DepthOrder {
  Histogram* histogram;
  Ranked<Entry>* ranked;
  Entry* sorted;
};

/// Where the children of one level of nodes go.
struct Descent {
  Item* next;
  uint32_t* next_length;
  DepthOrder<Item> cut;
  int32_t cut_cells;  ///< a node that covers no more joins the cut, as every leaf does
};

/// The pixels in which a meshlet may still show, if they are one or two.
struct LoneSamples {
  static constexpr uint32_t many = UINT32_MAX;

  int32_t depth_bits = 0;             ///< nothing in the meshlet is nearer
  uint32_t pixels[2] = {many, many};  ///< the first is `many` if there are more
};

/// What a warp takes at a time: all of a meshlet's triangles or, if they cover many pixels, every so many.
/// Runs of neighbours would differ more, since a part of a surface may face the camera and the rest not.
struct Slice {
  uint32_t draw;
  uint32_t meshlet;
  uint16_t first, stride;
  LoneSamples samples;

  RASTRUM_RULE uint32_t triangle(uint32_t nth) const { return first + nth * stride; }
};

struct QueuedTriangle {
  rules::Triangle triangle;
  Box cells;
  uint32_t draw, view;
  uint32_t id;          ///< in the keys
  int32_t column_bits;  ///< its tiles are 2^column_bits cells wide
};

/// Up to a warp's worth of a leftover slice's triangles, which did not fit their queue. They are set up again
/// by each of the tasks that share their tiles.
struct Spill {
  static constexpr uint32_t most_tasks = 1 << 16;

  uint32_t part;   ///< as the clip kernel numbers them
  uint32_t lanes;  ///< a bit for each triangle
  uint64_t first_task;
};

/// The state of one wave's queues.
struct Counters {
  static constexpr int triangle_bits = 22, spill_bits = 24;

  uint32_t visible;
  uint32_t taken;  ///< of the visible slices, beyond the first of each warp
  uint32_t leftover;
  /// The number of queued triangles below, and of their tiles above. One addition then gives a triangle its
  /// place and the number of its first tile, in the same order, which otherwise takes a scan.
  unsigned long long binned;
  unsigned long long spilled;  ///< likewise, the numbers of spills and of their tasks
  Histogram slices;

  static RASTRUM_RULE uint32_t triangles_of(uint64_t binned) { return binned & ((1U << triangle_bits) - 1); }
};

struct DescentCounts {
  uint32_t lengths[packed::deepest_node + 1];  ///< of each level after the first
  Histogram cut;
};

/// All that a wave counts, from zero.
struct WaveCounts {
  DescentCounts descent;
  Counters queues;
};

struct Queues {
  Counters* counters;
  Ranked<Slice>* ranked;  ///< null unless the slices are to be sorted
  Slice* visible;
  uint32_t* leftover;  ///< those of them that have triangles for the tiles
  QueuedTriangle* triangles;
  uint64_t* tile_starts;
  Spill* spills;  ///< with room for every part of every slice; null if all triangles fit their queue
  uint32_t triangle_capacity;
  uint32_t spare_slices;  ///< the room in the queues of slices, beyond one for each meshlet
  uint32_t most_slices;

  RASTRUM_RULE DepthOrder<Slice> slice_order() const { return {&counters->slices, ranked, visible}; }
};

/// The clip kernel takes a slice in parts, with a lane for each triangle.
inline constexpr uint32_t most_slice_parts = largest_meshlet.triangles / CudaTuning::warp;

/// The farthest depth in each square of 2^bits cells: level after level from the coarsest, and within a
/// level view after view.
struct HiZ {
  int32_t* depths;
  uint32_t columns, rows;  ///< of the coarsest level; the others are padded to match it

  /// Where a level starts, after levels that each have four times as many texels as the one before.
  RASTRUM_RULE uint64_t level_start(uint32_t views, int32_t bits) const {
    return uint64_t{views} * columns * rows * ((1U << 2 * (CudaTuning::coarse_bits - bits)) / 3);
  }
};

/// The argument of every kernel.
struct Work {
  rules::Uniforms uniforms;
  const DeviceTree* trees;  ///< one for each submesh, and from `first_cloud` one for each mesh's points
  uint32_t first_cloud;
  int32_t point_window[4];
  const rules::PageFaults* faults;  ///< null unless something that is drawn is paged
  bool has_paged_masks;             ///< that includes what alpha tests read
  ClipGeometry clip;                ///< is drawn in place of the meshlets, if it has groups
  Queues queues;
  Key* keys;
  uint32_t view_count;
  HiZ hiz;
  bool has_hiz;
  bool culling;
  bool has_draw_tests;  ///< some draw needs rules::EveryTest
  CudaTuning tuning;
};

RASTRUM_RULE const DeviceTree& tree_of(const Work& work, const Draw& draw) {
  return work.trees[draw.points ? work.first_cloud + draw.mesh : draw.submesh];
}

/// Throws DeviceError if this build has no code for the current device.
void probe_kernels();

// Once for each lens.

/// The tables to which a Grid points.
struct CenterTables {
  int32_t *x, *y;
  uint8_t* cube_faces;
};

/// Writes each pixel's centre, and lowers `least` to their least x, y, -x and -y.
void undistort_pixels(const Launcher& on, const Grid& grid, const rules::Optics& optics,
                      const CenterTables& centers, Box* least);

// In each frame.

void clear_keys(const Launcher& on, const Work& work);
/// For clip positions: fills `count` groups from number `first`, and enters those that may show in the cut.
void bound_groups(const Launcher& on, const Work& work, uint64_t first, uint32_t count,
                  const DepthOrder<Item>& cut);
/// Culls the children of one level of nodes.
void descend(const Launcher& on, const Work& work, const ItemRange& level, uint64_t most_boxes,
             const Descent& to);
void sort_items(const Launcher& on, const DepthOrder<Item>& order, uint64_t most_items);
/// Culls the meshlets of some leaves, and fills Queues::visible with the slices of the rest.
void select_meshlets(const Launcher& on, const Work& work, const ItemRange& leaves, uint64_t most_boxes);
/// Transforms, divides by w, and draws the small triangles.
void raster_slices(const Launcher& on, const Work& work);
/// Clips and sets up the other triangles, and numbers their tiles.
void clip_triangles(const Launcher& on, const Work& work);
/// Draws each triangle in each of its tiles.
void draw_tiles(const Launcher& on, const Work& work);
/// The same for the triangles that did not fit their queue.
void draw_spills(const Launcher& on, const Work& work);
void build_hiz(const Launcher& on, const Work& work);
/// Draws the points of the selected meshlets.
void draw_point_slices(const Launcher& on, const Work& work, const rules::PointStyle& style);
/// Draws all points of a mesh from its own array.
void draw_points(const Launcher& on, const Work& work, const rules::PointStyle& style, uint32_t draw,
                 rules::Array<rules::Vec3> points);

}  // namespace rastrum::cuda
