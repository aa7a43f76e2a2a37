// The hot kernel, one warp a slice of a meshlet. Projected vertices never leave shared memory. Triangles
// whose boxes hold no sample are dropped, and the others are drawn a warp's worth at a time.

#include <type_traits>

#include "raster/cuda/route.cuh"
#include "raster/cuda/small.cuh"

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

struct WarpMemory {
  /// The slice's. They are kept here to leave the registers to the pixel loop.
  MeshletData data;
  const Draw* draw;
  Slice slice;
  bool has_leftover;  ///< triangles for the tiles
  Position positions[largest_meshlet.vertices];
  float z[largest_meshlet.vertices];
  uint8_t kept[2 * warp_size];  ///< a stack of triangles to draw
};

static_assert(warps_in_block * sizeof(WarpMemory) <= 10240, "so that nine blocks fit a multiprocessor");

/// The warp transforms all vertices; or, if no lane has more than one triangle, just their corners.
template <bool Lens>
__device__ __forceinline__ void transform_vertices(const Grid& grid, const rules::Transform transform,
                                                   const MeshletData& data, const Slice& slice,
                                                   WarpMemory& memory) {
  const Position shift =
      Lens ? Position{} : Position{first_sample - grid.first_x(), first_sample - grid.first_y()};
  const auto transform_one = [&](uint32_t i) {
    const rules::Vec3 position = data.vertex(i);
    const rules::Projection p = project(transform, position.x, position.y, position.z);
    memory.positions[i] =
        p.inside ? Position{p.vertex.x + shift.x, p.vertex.y + shift.y} : outside_position(i);
    memory.z[i] = p.vertex.z;
  };
  if (slice.triangle(warp_size) < data.triangle_count) {
    for (uint32_t i = lane_index(); i < data.vertex_count; i += warp_size) transform_one(i);
  } else if (const uint32_t own = slice.triangle(lane_index()); own < data.triangle_count) {
    for (uint32_t k = 0; k < 3; ++k) transform_one(data.corner(own, k));
  }
}

/// Whether a triangle lies between two columns or two rows of samples: its corners have the same next one.
__device__ __forceinline__ bool falls_between_samples(Position a, Position b, Position c) {
  const auto differing = [](int32_t p, int32_t q, int32_t r) {
    return static_cast<uint32_t>((p ^ q) | (p ^ r));
  };
  return rules::lesser(differing(a.x, b.x, c.x), differing(a.y, b.y, c.y)) < rules::subpixels;
}

/// Each lane tests triangle `t`, if there is one. Returns a bit for each that may hold a sample.
template <bool Lens>
__device__ __forceinline__ uint32_t test_triangles(const MeshletData& data, uint32_t t,
                                                   const WarpMemory& memory) {
  const auto corner = [&](uint32_t k) { return memory.positions[data.corner(t, k)]; };
  return __ballot_sync(all_lanes, t < data.triangle_count &&
                                      (Lens || !falls_between_samples(corner(0), corner(1), corner(2))));
}

/// Returns the stack's new height.
__device__ __forceinline__ uint32_t push_triangles(uint32_t t, uint32_t chosen, uint32_t height,
                                                   WarpMemory& memory) {
  if ((chosen >> lane_index() & 1) != 0) memory.kept[height + place_among(chosen)] = t;
  return height + __popc(chosen);
}

/// Sets up and draws the stack from `first` to `end`, a triangle to a lane.
template <bool Lens>
__device__ __forceinline__ void draw_triangles(const Work& work, WarpMemory& memory, uint32_t first,
                                               uint32_t end) {
  const Draw& draw = *memory.draw;
  const MeshletData& data = memory.data;
  const Grid& grid = work.uniforms.grid;
  const uint32_t own = first + lane_index(), t = memory.kept[rules::lesser(own, end - 1)];
  rules::Vertex v[3];
  for (int k = 0; k < 3; ++k) {
    const uint32_t index = data.corner(t, k);
    v[k] = {memory.positions[index].x, memory.positions[index].y, memory.z[index]};
  }
  const Box extent = extent_of(v[0], v[1], v[2]);
  const Box cells =
      Lens ? cells_of(grid, extent, true)
           : intersection(pixel_cells(extent, first_sample, first_sample), {0, 0, grid.columns, grid.rows});
  const Route route = own < end ? route_of(work, draw, is_inside(extent), extent, cells) : Route::none;
  if (route == Route::tiles) memory.has_leftover = true;
  std::conditional_t<Lens, ScatteredTriangle, RegularTriangle> triangle{};
  uint32_t lines = 0;
  if (route == Route::direct) {
    const rules::Edges e =
        make_edges(v[0], v[1], v[2], Lens ? extent.x0 : cells.x0 * rules::subpixels + first_sample,
                   Lens ? extent.y0 : cells.y0 * rules::subpixels + first_sample);
    triangle.fill = {rules::make_z_interpolant(v[0].z, v[1].z, v[2].z, e.area), draw.first_id + data.ids[t]};
    lines = triangle.set_up(work, e, extent, cells);
    if (!rules::is_drawn(e.area, draw.transform.culled_sign)) lines = 0;
  }
  draw_lines(work, {keys_of(work, draw.view), draw.transform.depth_flip}, triangle, lines,
             longer_side(cells));
}

template <bool Lens>
__device__ __forceinline__ void draw_slice(const Work& work, const Slice slice, WarpMemory& memory) {
  const Draw& draw = work.uniforms.draws[slice.draw];
  const MeshletData data = work.geometry.data_of(slice.meshlet);
  if (slice.first >= data.triangle_count) return;
  if (lane_index() == 0) {
    memory.data = data;
    memory.draw = &draw;
    memory.slice = slice;
    memory.has_leftover = false;
  }
  transform_vertices<Lens>(work.uniforms.grid, draw.transform, data, slice, memory);
  for (uint32_t tested = 0, height = 0;;) {
    __syncwarp(all_lanes);
    const Slice own = memory.slice;
    for (const MeshletData again = memory.data;
         own.triangle(tested) < again.triangle_count && height < warp_size; tested += warp_size) {
      const uint32_t t = own.triangle(tested + lane_index());
      height = push_triangles(t, test_triangles<Lens>(again, t, memory), height, memory);
    }
    if (height == 0) break;
    __syncwarp(all_lanes);
    const uint32_t below = height - rules::lesser(height, warp_size);
    draw_triangles<Lens>(work, memory, below, height);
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

template <bool Lens>
__device__ __forceinline__ void raster(const Work& work, WarpMemory& memory) {
  const Queues& queues = work.queues;
  for (uint32_t i = warp_index(); i < queues.counters->visible; i = take_slice(queues.counters))
    draw_slice<Lens>(work, queues.visible[i], memory);
}

/// Blocks a multiprocessor. Nine hold the kernel to 56 registers; Turing has threads for only eight.
#if __CUDA_ARCH__ == 750
constexpr int resident_blocks = 8;
#else
constexpr int resident_blocks = 9;
#endif
constexpr int resident_lens_blocks = 6;

__global__ void __launch_bounds__(largest_block, resident_blocks)
    raster_kernel(const __grid_constant__ Work work) {
  __shared__ WarpMemory memory[warps_in_block];
  raster<false>(work, memory[warp_in_block()]);
}

__global__ void __launch_bounds__(largest_block, resident_lens_blocks)
    raster_lens_kernel(const __grid_constant__ Work work) {
  __shared__ WarpMemory memory[warps_in_block];
  raster<true>(work, memory[warp_in_block()]);
}

}  // namespace

void probe_kernels() {
  int resident = 0;
  check(cudaOccupancyMaxActiveBlocksPerMultiprocessor(&resident, raster_kernel, largest_block, 0),
        "loading the kernels");
}

void raster_meshlets(const Launcher& on, const Work& work, uint32_t items) {
  const uint64_t threads = most_slices(work.queues, items) * warp_size;
  if (work.uniforms.grid.has_lens())
    return launch<resident_lens_blocks>(on, threads, raster_lens_kernel, work);
  launch<resident_blocks>(on, threads, raster_kernel, work);
}

}  // namespace rastrum::cuda
