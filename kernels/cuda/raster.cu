// The hot kernel, one warp a meshlet. Projected vertices never leave shared memory. The pixel loop deals out
// (triangle, cell) pairs and not triangles, so its lanes stay busy however the triangles' sizes differ.

#include "cuda/route.cuh"

namespace rastrum::cuda {
namespace {

constexpr MeshletShape shape = CudaTuning::largest_meshlet;
/// The x of a vertex that needs clipping.
constexpr int32_t outside_x = INT32_MIN;

struct WarpMemory {
  int32_t x[shape.vertices];
  int32_t y[shape.vertices];
  float z[shape.vertices];
  uint32_t kept[shape.triangles];    ///< three corners and the triangle's place, a byte each
  uint16_t starts[shape.triangles];  ///< each kept triangle's first pair
};

struct Kept {
  uint32_t triangles;
  uint32_t pairs;
  bool has_leftover;
};

__device__ __forceinline__ void transform_vertices(const rules::Transform transform, const MeshletData& data,
                                                   WarpMemory& memory) {
  for (uint32_t i = lane_index(); i < data.vertex_count; i += warp_size) {
    const rules::Vec3 position = data.vertex(i);
    const rules::Projection p = project(transform, position.x, position.y, position.z);
    memory.x[i] = p.inside ? p.vertex.x : outside_x;
    memory.y[i] = p.vertex.y;
    memory.z[i] = p.vertex.z;
  }
}

__device__ __forceinline__ void load_corners(const WarpMemory& memory, uint32_t entry, rules::Vertex* v) {
  for (int k = 0; k < 3; ++k) {
    const uint32_t index = entry >> (8 * k) & 255;
    v[k] = {memory.x[index], memory.y[index], memory.z[index]};
  }
}

/// Drops the triangles whose boxes hold no sample, and compacts the small ones that remain.
template <bool Lens>
__device__ __forceinline__ Kept keep_triangles(const Work& work, const Draw& draw, const MeshletData& data,
                                               WarpMemory& memory) {
  Kept kept{};
  for (uint32_t first = 0; first < data.triangle_count; first += warp_size) {
    const uint32_t t = first + lane_index();
    uint32_t entry = 0;
    Route route{};
    if (t < data.triangle_count) {
      entry = data.corner(t, 0) | data.corner(t, 1) << 8 | data.corner(t, 2) << 16 | t << 24;
      rules::Vertex v[3];
      load_corners(memory, entry, v);
      route =
          route_of(work, draw, v, rules::lesser(rules::lesser(v[0].x, v[1].x), v[2].x) != outside_x, Lens);
    }
    kept.has_leftover = kept.has_leftover || route.to_tiles;
    const uint32_t votes = __ballot_sync(all_lanes, route.direct_cells != 0);
    if (votes == 0) continue;
    const uint32_t end = kept.pairs + running_sum(route.direct_cells);
    if (route.direct_cells != 0) {
      memory.kept[kept.triangles + place_among(votes)] = entry;
      memory.starts[kept.triangles + place_among(votes)] = static_cast<uint16_t>(end - route.direct_cells);
    }
    kept.triangles += __popc(votes);
    kept.pairs = __shfl_sync(all_lanes, end, warp_size - 1);
  }
  return kept;
}

/// Tests one triangle against the samples of cell number `nth` of its box.
template <bool Lens>
__device__ __forceinline__ void draw_cell(const Work& work, const Draw& draw, const uint32_t* id,
                                          const rules::Vertex* v, int32_t nth) {
  const Grid& grid = work.uniforms.grid;
  const Box extent = extent_of(v[0], v[1], v[2]);
  const Box cells = cells_of(grid, extent, Lens);
  const int32_t width = cells.x1 - cells.x0;
  // Exact: both are below 256, and the half keeps the quotient away from whole numbers.
  const auto down =
      static_cast<int32_t>(__fdividef(static_cast<float>(nth) + 0.5F, static_cast<float>(width)));
  const int32_t row = cells.y0 + down, column = cells.x0 + nth - down * width;
  const uint32_t first = first_slot(grid, column, row, Lens),
                 end = Lens ? first_slot(grid, column + 1, row, Lens) : first + 1;
  for (uint32_t slot = first; slot != end; ++slot) {
    const uint32_t pixel = pixel_in(grid, slot, Lens);
    const rules::Sample s = sample_of(grid, column, row, pixel, Lens);
    if (Lens && !holds(extent, s.x, s.y)) continue;
    const rules::Edges e = make_edges(v[0], v[1], v[2], s.x, s.y);
    const int32_t biases[3] = {rules::top_left_bias(e.a[0], e.b[0]), rules::top_left_bias(e.a[1], e.b[1]),
                               rules::top_left_bias(e.a[2], e.b[2])};
    if (!rules::covers(biases, e.value[0], e.value[1], e.value[2])) continue;
    const float z = interpolate_z(rules::make_z_interpolant(v[0].z, v[1].z, v[2].z, e.area), e.value[0],
                                  e.value[1], e.value[2]);
    const int32_t depth_bits = rules::encode_depth(z, draw.transform.depth_flip);
    Key* key = keys_of(work, draw.view) + pixel;
    if (passes_early_z(key, depth_bits))
      atomic_depth_test(key, rules::make_key(depth_bits, draw.first_id + *id));
  }
}

template <bool Lens>
__device__ __forceinline__ void draw_pairs(const Work& work, const Draw& draw, const uint32_t* ids,
                                           const WarpMemory& memory, Kept kept) {
  uint32_t owner = 0;
  for (uint32_t pair = lane_index(); __ballot_sync(all_lanes, pair < kept.pairs) != 0; pair += warp_size) {
    if (pair >= kept.pairs) continue;
    // Every kept triangle has a pair, so the owner moves on by at most a warp.
    const uint16_t* starts = memory.starts + owner;
    owner += find_owner(rules::lesser(kept.triangles - owner, warp_size + 1), pair,
                        [&](uint32_t i) { return starts[i]; });
    const uint32_t entry = memory.kept[owner];
    rules::Vertex v[3];
    load_corners(memory, entry, v);
    draw_cell<Lens>(work, draw, ids + (entry >> 24), v, static_cast<int32_t>(pair - memory.starts[owner]));
  }
}

template <bool Lens>
__device__ __forceinline__ void raster(const Work& work, WarpMemory& memory) {
  const Queues& queues = work.queues;
  for (uint32_t i = warp_index(), count = queues.counters->visible; i < count; i += warp_count()) {
    const Item item = queues.visible[i];
    const Draw& draw = work.uniforms.draws[item.draw];
    const MeshletData data = work.geometry.data_of(item.meshlet);
    transform_vertices(draw.transform, data, memory);
    __syncwarp(all_lanes);
    const Kept kept = keep_triangles<Lens>(work, draw, data, memory);
    if (__ballot_sync(all_lanes, kept.has_leftover) != 0 && lane_index() == 0) {
      queues.leftover[atomicAdd(&queues.counters->leftover, 1U)] = item;
    }
    __syncwarp(all_lanes);
    draw_pairs<Lens>(work, draw, data.ids, memory, kept);
    __syncwarp(all_lanes);
  }
}

/// Nine blocks a multiprocessor hold the kernel to 56 registers; Turing has threads for only eight.
#if __CUDA_ARCH__ == 750
constexpr int resident_blocks = 8;
#else
constexpr int resident_blocks = 9;
#endif

__global__ void __launch_bounds__(largest_block, resident_blocks)
    raster_kernel(const __grid_constant__ Work work) {
  __shared__ WarpMemory memory[warps_in_block];
  raster<false>(work, memory[warp_in_block()]);
}

__global__ void __launch_bounds__(largest_block, 6) raster_lens_kernel(const __grid_constant__ Work work) {
  __shared__ WarpMemory memory[warps_in_block];
  raster<true>(work, memory[warp_in_block()]);
}

}  // namespace

void probe_kernels() {
  int resident = 0;
  check(cudaOccupancyMaxActiveBlocksPerMultiprocessor(&resident, raster_kernel, largest_block, 0),
        "loading the kernels");
}

void raster_meshlets(const Launcher& on, const Work& work, uint32_t most) {
  launch(on, uint64_t{most} * warp_size, work.uniforms.grid.has_lens() ? raster_lens_kernel : raster_kernel,
         work);
}

}  // namespace rastrum::cuda
