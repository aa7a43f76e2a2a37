#pragma once

// The stages that the host launches, in their order, and what they pass to each other in device memory.
// Counts stay on the device, and no queue can lose an entry, so the host never waits between stages.

#include "device/cuda/launcher.hpp"
#include "device/tuning.hpp"
#include "geometry/meshlet.hpp"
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
};

/// The triangles of one view, and the number of their first group among those of all views.
struct GroupRange {
  uint32_t first, count;
  uint64_t first_group;

  bool operator==(const GroupRange&) const = default;  // NOLINT(modernize-use-nullptr): a false alarm
};

struct ClipGeometry {
  rules::ProjectedMesh in;
  const GroupRange* ranges;  ///< one for each view; null if each draws all triangles
  TriangleGroup* groups;     ///< of this round
};

/// One meshlet of one draw. For clip positions, it is one group of the round, and the draw is its view.
struct alignas(8) Item {
  uint32_t draw;
  uint32_t meshlet;
};

/// A draw's meshlets within a MeshletRun. Items are numbered through all parts.
struct Part {
  uint64_t first_item;
  Item first;
};

/// As many items as the meshlet queues hold.
struct Round {
  const Part* parts;
  uint32_t part_count;
  uint64_t first_item;
  uint32_t item_count;
  uint32_t wave_count;
};

/// What a warp takes at a time: all of an item's triangles or, if they cover many pixels, every so many. Runs
/// of neighbours would differ more, since a part of a surface may face the camera and the rest not.
struct Slice {
  uint32_t draw;
  uint32_t meshlet;
  uint16_t first, stride;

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

  static RASTRUM_RULE uint32_t triangles_of(uint64_t binned) { return binned & ((1U << triangle_bits) - 1); }
};

struct Queues {
  Counters* counters;     ///< of this wave; those of the later ones follow
  uint8_t* buckets;       ///< each item's depth bucket
  uint32_t* bucket_ends;  ///< for each bucket, for each block: its count, and after the scan its end
  Item* sorted;           ///< in the frustum, from near to far
  Slice* visible;         ///< of this wave, not hidden
  Slice* leftover;        ///< with triangles for the tiles
  QueuedTriangle* triangles;
  uint64_t* tile_starts;
  Spill* spills;  ///< with room for every part of every slice; null if all triangles fit their queue
  uint32_t triangle_capacity;
  uint32_t spare_slices;  ///< the room in the queues of slices, beyond one for each item
  uint32_t cull_blocks;
};

/// The clip kernel takes a slice in parts, with a lane for each triangle.
inline constexpr uint32_t most_slice_parts = largest_meshlet.triangles / CudaTuning::warp;

/// The most slices that a wave of so many items can have.
inline uint64_t most_slices(const Queues& queues, uint64_t items) {
  return rules::lesser(items + queues.spare_slices, items * CudaTuning::most_slices);
}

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
  MeshletRun meshlets;
  ClipGeometry clip;  ///< is drawn in place of the meshlets, if it has groups
  Queues queues;
  Key* keys;
  uint32_t view_count;
  HiZ hiz;
  bool has_hiz;
  bool culling;
  bool has_draw_tests;  ///< some draw needs rules::EveryTest
  CudaTuning tuning;
};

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
/// For clip positions: fills the round's groups.
void bound_groups(const Launcher& on, const Work& work, const Round& round);
/// Empties the queues, drops the items outside the frustum, and counts the others by depth bucket.
void cull_items(const Launcher& on, const Work& work, const Round& round);
/// After the counts are scanned: fills Queues::sorted.
void sort_items(const Launcher& on, const Work& work, const Round& round);
/// Fills Queues::visible with the unhidden items of the part [from, to) of Queues::sorted, in 65536ths.
void select_items(const Launcher& on, const Work& work, uint32_t items, uint32_t from, uint32_t to);
/// Transforms, divides by w, and draws the small triangles.
void raster_items(const Launcher& on, const Work& work, uint32_t items);
/// Clips and sets up the other triangles, and numbers their tiles.
void clip_triangles(const Launcher& on, const Work& work, uint32_t items);
/// Draws each triangle in each of its tiles.
void draw_tiles(const Launcher& on, const Work& work);
/// The same for the triangles that did not fit their queue.
void draw_spills(const Launcher& on, const Work& work);
void build_hiz(const Launcher& on, const Work& work);
void draw_points(const Launcher& on, const Work& work, const rules::PointStyle& style, uint32_t draw,
                 rules::Array<rules::Vec3> points, uint32_t first_point);
}  // namespace rastrum::cuda
