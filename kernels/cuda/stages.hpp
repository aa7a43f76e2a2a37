#pragma once

// The stages that the host launches, in their order, and what they pass to each other in device memory.
// Counts stay on the device, and no queue can lose an entry, so the host never waits between stages.

#include "cuda/check.hpp"
#include "prepare/meshlet.hpp"
#include "rules/lens.hpp"
#include "rules/resolve.hpp"
#include "runtime/tuning.hpp"

namespace rastrum::cuda {

using rules::Box, rules::Draw, rules::Grid, rules::Key;

/// A run of a scene's meshlets on the device: all of them, or one streamed piece.
struct Geometry {
  const Meshlet* meshlets;
  const rules::Aabb* aabbs;
  const float* positions;
  const uint8_t* corners;
  const uint32_t* ids;
  uint64_t first_vertex;  ///< of the run, within the scene
  uint32_t first_triangle;

  RASTRUM_RULE MeshletData data_of(uint32_t index) const {
    const Meshlet c = meshlets[index];
    const uint64_t triangle = c.first_triangle - first_triangle;
    return {positions + 3 * (c.first_vertex - first_vertex), corners + 3 * triangle, ids + triangle,
            c.vertex_count, c.triangle_count};
  }
};

/// One meshlet of one draw.
struct alignas(8) Item {
  uint32_t draw;
  uint32_t meshlet;
};

/// A draw's meshlets within a Geometry. Items are numbered through all parts.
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
};

struct QueuedTriangle {
  rules::Triangle triangle;
  Box cells;
  uint32_t draw;
  uint32_t element;
};

/// The lengths of one wave's queues.
struct Counters {
  uint32_t visible;
  uint32_t leftover;
  uint32_t triangles;  ///< may pass the capacity; those beyond it were drawn at once
};

struct Queues {
  Counters* counters;
  uint8_t* buckets;         ///< each item's depth bucket
  uint32_t* bucket_counts;  ///< for each bucket, for each block
  uint64_t* bucket_starts;
  Item* sorted;    ///< in the frustum, from near to far
  Item* visible;   ///< of this wave, not hidden
  Item* leftover;  ///< with triangles for the tiles
  QueuedTriangle* triangles;
  uint32_t* tile_counts;
  uint64_t* tile_starts;
  uint32_t triangle_capacity;
  uint32_t cull_blocks;
};

/// The farthest depth in each square of 2^bits cells, view after view.
struct HiZLevel {
  int32_t* depths;
  int32_t columns, rows, bits;
};

/// The argument of every kernel.
struct Work {
  rules::Uniforms uniforms;
  Geometry geometry;
  Queues queues;
  Key* keys;
  uint32_t view_count;
  HiZLevel fine, coarse;
  bool has_hiz;
  bool culling;
  int32_t direct_cells;
  int32_t tile_bits;
};

struct Launcher {
  cudaStream_t stream;
  int multiprocessors;
  int block;
};

/// Throws DeviceError if this build has no code for the current device.
void probe_kernels();

void clear_keys(const Launcher& on, const Work& work);
/// Drops the items outside the frustum, and counts the others by depth bucket.
void cull_items(const Launcher& on, const Work& work, const Round& round);
/// After the counts are scanned: fills Queues::sorted.
void sort_items(const Launcher& on, const Work& work, const Round& round);
/// Fills Queues::visible with the unhidden items of the part [from, to) of Queues::sorted, in 65536ths.
void select_items(const Launcher& on, const Work& work, uint32_t most, uint32_t from, uint32_t to);
/// Transforms, divides by w, and draws the small triangles.
void raster_meshlets(const Launcher& on, const Work& work, uint32_t most);
/// Clips and sets up the other triangles, and counts their tiles.
void clip_triangles(const Launcher& on, const Work& work, uint32_t most);
/// After the counts are scanned: draws each triangle in each of its tiles.
void draw_tiles(const Launcher& on, const Work& work);
void build_hiz(const Launcher& on, const Work& work);
void draw_points(const Launcher& on, const Work& work, const rules::Optics& optics, uint32_t draw,
                 rules::Array<rules::Vec3> points, uint32_t first_point);
void resolve_pixels(const Launcher& on, const Work& work, const rules::Targets& targets);

}  // namespace rastrum::cuda
