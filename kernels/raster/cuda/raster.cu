// The hot kernel, one warp a slice of a meshlet. Projected vertices never leave shared memory. Triangles
// whose boxes hold no sample are dropped, and the others are drawn a warp's worth at a time.

#include <type_traits>

#include "raster/cuda/small.cuh"
#include "raster/cuda/sources.cuh"

namespace rastrum::cuda {
namespace {

/// Without a lens, positions are stored so that the first pixel's sample lies here. The bits above the
/// subpixels then number the next sample.
constexpr int32_t first_sample = rules::subpixels - 1;

struct alignas(8) Position {
  int32_t x, y;
};

/// Stands for a vertex that needs clipping: beyond the guard band, and a pixel from any other vertex, so that
/// no triangle with such a corner seems to fall between samples.
__device__ __forceinline__ Position outside_position(uint32_t vertex) {
  const int32_t far = -4 * rules::guard_band + static_cast<int32_t>(vertex) * rules::subpixels;
  return {far, far};
}
__device__ __forceinline__ bool is_inside(const Box& extent) { return extent.x0 > -2 * rules::guard_band; }

/// A triangle's index in its meshlet, and those of its corners.
struct alignas(4) KeptTriangle {
  uint8_t corners[3], index;
};

template <class Source>
struct WarpMemory {
  /// These are kept here to leave the registers to the pixel loop.
  typename Source::Triangles item;
  uint32_t slice;  ///< its place in the queue
  uint16_t first, stride;
  bool has_leftover;  ///< triangles for the tiles
  Position positions[Source::most_vertices];
  float z[Source::most_vertices];
  KeptTriangle kept[2 * warp_size];  ///< a stack of triangles to draw
};

static_assert(warps_in_block * sizeof(WarpMemory<ClipSource>) <= 11520,
              "so that eight blocks fit a multiprocessor of 100 KiB");

__device__ __forceinline__ WarpMemory<MeshletSource>& warp_memory(MeshletSource /*source*/) {
  __shared__ WarpMemory<MeshletSource> memory[warps_in_block];
  return memory[warp_in_block()];
}

__device__ __forceinline__ WarpMemory<ClipSource>& warp_memory(ClipSource /*source*/) {
  __shared__ WarpMemory<ClipSource> memory[warps_in_block];
  return memory[warp_in_block()];
}

/// The warp transforms all vertices; or, if no lane has more than one triangle, just their corners.
template <class Source, class GridKind>
__device__ __forceinline__ void transform_vertices(const Work& work, const typename Source::Triangles& item,
                                                   const Slice& slice, WarpMemory<Source>& memory) {
  const Grid& grid = work.uniforms.grid;
  const auto project = item.vertex_stage(work);
  const Position shift = GridKind::is_scattered
                             ? Position{}
                             : Position{first_sample - grid.first_x(), first_sample - grid.first_y()};
  const auto transform_one = [&](uint32_t i) {
    const rules::Projection p = project(i);
    memory.positions[i] =
        p.inside ? Position{p.vertex.x + shift.x, p.vertex.y + shift.y} : outside_position(i);
    memory.z[i] = p.vertex.z;
  };
  if (slice.triangle(warp_size) < item.triangle_count()) {
    for (uint32_t i = lane_index(); i < item.vertex_count(); i += warp_size) transform_one(i);
  } else if (const uint32_t own = slice.triangle(lane_index()); own < item.triangle_count()) {
    const rules::Corners corners = item.corners(own);
    RASTRUM_UNROLL(1)
    for (uint32_t k = 0; k < 3; ++k) transform_one(k == 0 ? corners.x : (k == 1 ? corners.y : corners.z));
  }
}

/// Whether a triangle lies between two columns or two rows of samples: its corners have the same next one.
__device__ __forceinline__ bool falls_between_samples(Position a, Position b, Position c) {
  const auto differing = [](int32_t p, int32_t q, int32_t r) {
    return static_cast<uint32_t>((p ^ q) | (p ^ r));
  };
  return rules::lesser(differing(a.x, b.x, c.x), differing(a.y, b.y, c.y)) < rules::subpixels;
}

/// Each lane tests triangle `t`, if there is one, and pushes it if it may hold a sample. Returns the stack's
/// new height.
template <class Source, class GridKind>
__device__ __forceinline__ uint32_t test_triangles(uint32_t t, uint32_t height, WarpMemory<Source>& memory) {
  const bool exists = t < memory.item.triangle_count();
  const rules::Corners c = exists ? memory.item.corners(t) : rules::Corners{};
  const bool is_kept =
      exists && (GridKind::is_scattered ||
                 !falls_between_samples(memory.positions[c.x], memory.positions[c.y], memory.positions[c.z]));
  const uint32_t kept = __ballot_sync(all_lanes, is_kept);
  const auto byte = [](uint32_t value) { return static_cast<uint8_t>(value); };
  if (is_kept) memory.kept[height + place_among(kept)] = {{byte(c.x), byte(c.y), byte(c.z)}, byte(t)};
  return height + __popc(kept);
}

/// Sets up and draws the stack from `first` to `end`, a triangle to a lane.
template <class Source, class GridKind, class Filter>
__device__ __forceinline__ void draw_triangles(const Work& work, WarpMemory<Source>& memory, uint32_t first,
                                               uint32_t end) {
  const typename Source::Triangles& item = memory.item;
  const Grid& grid = work.uniforms.grid;
  const uint32_t own = first + lane_index();
  const KeptTriangle kept = memory.kept[rules::lesser(own, end - 1)];
  rules::Vertex v[3];
  for (int k = 0; k < 3; ++k) {
    const uint32_t index = kept.corners[k];
    v[k] = {memory.positions[index].x, memory.positions[index].y, memory.z[index]};
  }
  const Box extent = extent_of(v[0], v[1], v[2]);
  const Box cells = GridKind::is_scattered ? GridKind::cells_of(grid, extent)
                                           : intersection(pixel_cells(extent, first_sample, first_sample),
                                                          {0, 0, grid.columns, grid.rows});
  const Route route = own < end ? route_of(work, item, is_inside(extent), extent, cells) : Route::none;
  if (route == Route::tiles) memory.has_leftover = true;
  std::conditional_t<GridKind::is_scattered, ScatteredTriangle, RegularTriangle> triangle{};
  uint32_t rows = 0;
  if (route == Route::direct) {
    const rules::Edges e = make_edges(
        v[0], v[1], v[2], GridKind::is_scattered ? extent.x0 : cells.x0 * rules::subpixels + first_sample,
        GridKind::is_scattered ? extent.y0 : cells.y0 * rules::subpixels + first_sample);
    triangle.fill = {SmallEdges::from(e), rules::make_z_interpolant(v[0].z, v[1].z, v[2].z, e.area),
                     item.id(kept.index)};
    triangle.place(grid, extent, cells);
    if (rules::is_drawn(e.area, item.culled_sign())) rows = cells.y1 - cells.y0;
  }
  const Key* peeled = Filter::peels ? work.uniforms.peeled + pixel_index(grid, item.view(), 0, 0) : nullptr;
  draw_small(grid, Target<Source::depth, Filter>{keys_of(work, item.view()), peeled, item.depth_flip()},
             triangle, rows);
}

/// A meshlet of a sample or two may have been hidden since it was selected, mostly by the near side of its
/// own object. Asking again costs one load, and saves reading it.
template <class Source>
__device__ __forceinline__ bool still_shows(const Work& work, const Slice& slice) {
  const LoneSamples& own = slice.samples;
  const uint32_t pixel = lane_index() == 0 ? own.pixels[0] : own.pixels[1];
  return __any_sync(all_lanes, own.pixels[0] == LoneSamples::many ||
                                   passes_early_z(keys_of(work, Source::view_of(work, slice.draw)) + pixel,
                                                  own.depth_bits));
}

/// Opens a slice's meshlet in shared memory, and runs the vertex stage. Returns false if it has nothing to
/// draw.
template <class Source, class GridKind>
__device__ __forceinline__ bool open_slice(const Work& work, uint32_t place, WarpMemory<Source>& memory) {
  const Slice slice = work.queues.visible[place];
  if (!still_shows<Source>(work, slice)) return false;
  if (lane_index() == 0) {
    memory.item = Source::open(work, slice);
    memory.slice = place;
    memory.first = slice.first;
    memory.stride = slice.stride;
    memory.has_leftover = false;
  }
  __syncwarp(all_lanes);
  if (slice.first >= memory.item.triangle_count()) return false;
  assert(memory.item.vertex_count() <= Source::most_vertices &&
         memory.item.triangle_count() <= Source::most_triangles);
  transform_vertices<Source, GridKind>(work, memory.item, slice, memory);
  return true;
}

template <class Source, class GridKind, class Filter>
__device__ __forceinline__ void draw_slice(const Work& work, WarpMemory<Source>& memory) {
  for (uint32_t tested = 0, height = 0;;) {
    __syncwarp(all_lanes);
    for (const Slice own{.first = memory.first, .stride = memory.stride};
         own.triangle(tested) < memory.item.triangle_count() && height < warp_size; tested += warp_size)
      height = test_triangles<Source, GridKind>(own.triangle(tested + lane_index()), height, memory);
    if (height == 0) break;
    __syncwarp(all_lanes);
    const uint32_t below = height - rules::lesser(height, warp_size);
    draw_triangles<Source, GridKind, Filter>(work, memory, below, height);
    height = below;
  }
  if (lane_index() == 0 && memory.has_leftover)
    work.queues.leftover[atomicAdd(&work.queues.counters->leftover, 1U)] = memory.slice;
}

/// After the one that it starts with, a warp takes the next slice that nobody has.
__device__ __forceinline__ uint32_t take_slice(Counters* counters) {
  __syncwarp(all_lanes);
  return warp_count() + from_lane(lane_index() == 0 ? atomicAdd(&counters->taken, 1U) : 0, 0);
}

/// Blocks a multiprocessor. Nine hold the kernel to 56 registers; Turing has threads for only eight.
constexpr int resident_blocks = architecture == 750 ? 8 : 9;

/// Scattered samples take 64 registers, which is eight blocks, and peeling takes more.
constexpr int resident_lens_blocks = architecture == 1000 ? 7 : 8;

template <class GridKind, class Filter>
constexpr int resident_raster_blocks = Filter::peels ? 6
                                                     : (GridKind::is_scattered ? resident_lens_blocks
                                                                               : resident_blocks);

template <class Source, class GridKind, class Filter>
__global__ void __launch_bounds__(largest_block, (resident_raster_blocks<GridKind, Filter>))
    raster_kernel(const __grid_constant__ Work work) {
  WarpMemory<Source>& memory = warp_memory(Source{});
  const Queues& queues = work.queues;
  for (uint32_t i = warp_index(); i < queues.counters->visible; i = take_slice(queues.counters)) {
    if (open_slice<Source, GridKind>(work, i, memory)) draw_slice<Source, GridKind, Filter>(work, memory);
  }
}

template <class Source, class GridKind, class Filter>
void launch_raster(const Launcher& on, const Work& work) {
  launch<resident_raster_blocks<GridKind, Filter>>(on, uint64_t{work.queues.most_slices} * warp_size,
                                                   raster_kernel<Source, GridKind, Filter>, work);
}

}  // namespace

void probe_kernels() {
  int resident = 0;
  check(cudaOccupancyMaxActiveBlocksPerMultiprocessor(
            &resident, raster_kernel<MeshletSource, rules::RegularGrid, rules::KeepAll>, largest_block, 0),
        "loading the kernels");
}

void raster_slices(const Launcher& on, const Work& work) {
  with_kinds(work, [&]<class Source, class GridKind>(Source, GridKind) {
    with_peeling(work.uniforms,
                 [&]<class Filter>(Filter) { launch_raster<Source, GridKind, Filter>(on, work); });
  });
}

}  // namespace rastrum::cuda
