#pragma once

// The thresholds and block sizes of drawing, and the grains of parallel loops. None of them changes a bit of
// any picture. The random test draws with other values of every field of Tuning; constants are not varied.

#include <cstddef>
#include <cstdint>

namespace rastrum {

/// How many items one task of a parallel loop takes: some hundred microseconds of work.
namespace grain {
inline constexpr std::size_t bytes = 1 << 20;  ///< copied, filled or parsed
/// Vertices or triangles that take a few nanoseconds each.
inline constexpr std::size_t light_items = 1 << 16;
/// Vertices, triangles or pixels that take tens of nanoseconds each.
inline constexpr std::size_t heavy_items = 1 << 14;
inline constexpr std::size_t meshlets = 256;
inline constexpr std::size_t instances = 16;
inline constexpr std::size_t rows = 16;  ///< of an image
}  // namespace grain

/// The most that one meshlet holds.
struct MeshletShape {
  int vertices;
  int triangles;
};

/// 64 vertices are four AVX-512 registers, so the CPU looks a corner up by permutes, and two turns of a warp.
inline constexpr MeshletShape largest_meshlet{64, 128};
/// The points in a meshlet of a cloud.
inline constexpr int point_meshlet = 256;
static_assert(largest_meshlet.vertices <= 256 && largest_meshlet.triangles <= 256, "indices are bytes");

struct CpuTuning {
  /// 128 x 128 keys stay in a core's L2 cache.
  static constexpr int largest_tile = 128;
  /// A tile's keys have room for a vector to run past the right edge, and for two rows at a time.
  static constexpr int tile_stride = largest_tile + 8;
  static constexpr std::size_t tile_capacity = std::size_t{tile_stride} * (largest_tile + 1);
  static constexpr int widest_sliver = 12;
  static constexpr int hiz_block = 16;
  static constexpr int shaded_pixels = 128;  ///< that go through each step of shading together

  int tile = largest_tile;
  int smallest_tile = 32;  ///< tiles are split down to this while there are too few for the threads
  int tiles_per_thread = 6;
  int lane_pixels = 24;              ///< a triangle whose box has more pixels gets all lanes to itself
  int sorted_meshlet_pixels = 1024;  ///< meshlets and nodes that cover more wait their turn in the whole tile
  int probed_pixels = 8;             ///< a meshlet that covers no more is first asked about each of them
  int sliver_pixels = 256;           ///< a small triangle whose box has more may be drawn as a sliver
  int sliver_width = 6;              ///< pixels; a wider triangle is drawn row by row
  int lens_margin = 96;  ///< subpixels by which a tile's map may miss its samples before the tile is split
  int tile_layers = 1 << 18;  ///< a tile that needs more translucent fragments is split
};

struct CudaTuning {
  static constexpr int warp = 32;
  static constexpr int largest_block = 128;
  static constexpr int depth_buckets = 256;
  /// Cells along the side of a texel of the Hi-Z's finest and coarsest level, as powers of two.
  static constexpr int fine_bits = 2;
  static constexpr int coarse_bits = 5;
  static constexpr int hiz_window = 6;           ///< texels a side that an occlusion test reads at once
  static constexpr int most_slices = 64;         ///< of one meshlet
  static constexpr int sliver_tile_bits = 9;     ///< a sliver's tile is 32 rows of 2^sliver_tile_bits cells
  static constexpr int most_sample_planes = 32;  ///< colour samples that are resolved together
  static constexpr std::uint32_t largest_triangle_queue = 1U << 18;

  int block = largest_block;
  float slice_side = 9;    ///< a meshlet gets one more warp for this many cells along the side of its box
  int spare_slices = 64;   ///< for each multiprocessor: beyond this much work, sharing it out gains nothing
  int direct_cells = 512;  ///< a triangle whose box has more goes to the tiles
  int sliver_width = 16;   ///< pixels; a wider triangle's tiles are narrow
  float lane_disc = 8;     ///< pixels across; a wider disc's rows are dealt to the warp
  int tile_bits = 4;       ///< such a tile is 32 rows of 2^tile_bits cells
  int waves = 3;           ///< the Hi-Z is rebuilt between them
  std::uint32_t wave_meshlets = 6144;      ///< fewer meshlets than this are drawn in one wave
  std::uint32_t deep_meshlets = 1U << 17;  ///< from so many, occlusion is tested above the leaves too
  int cut_cells = 1024;                    ///< a node that covers no more waits for its wave there
  int probed_samples = 8;                  ///< a box that holds no more is asked about each of them
  std::uint32_t node_queue = 1U << 21;     ///< the nodes of one round, unless a single tree has more
  std::uint32_t meshlet_queue = 1U << 20;  ///< the boxes that are selected and drawn in one step
  std::uint32_t triangle_queue = largest_triangle_queue;
  std::size_t largest_piece = std::size_t{64} << 20;  ///< bytes streamed at a time
  std::size_t least_shading_pages = std::size_t{1}
                                    << 20;           ///< bytes; with a smaller page cache, the host shades
  std::size_t pinned_frames = std::size_t{1} << 30;  ///< bytes; frames beyond it are pageable
  /// The keys of as many colour samples as fit in this are kept, so that they can share their shading.
  std::size_t sample_keys = std::size_t{1} << 25;

  static_assert(largest_block % warp == 0 && 1 << coarse_bits == warp);
};

struct Tuning {
  CpuTuning cpu;
  CudaTuning cuda;
  bool culling = true;
  std::size_t chunk_triangles = 1 << 15;  ///< sorted and cut into meshlets by one thread, within its cache
  std::size_t batch_pixels = 1 << 21;     ///< views are drawn together up to this
  std::size_t batch_draws = 1 << 16;
  std::uint64_t group_elements =
      UINT32_MAX;  ///< the triangles and points of the instances that are drawn at once
  MeshletShape meshlet = largest_meshlet;
};

}  // namespace rastrum
