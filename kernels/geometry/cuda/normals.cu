// Smooth normals of a mesh that has moved. Which vertex stands for a position, and the order of its corners,
// differ from run to run; the crease rule depends on neither.

#include "device/cuda/resources.hpp"
#include "device/cuda/threads.cuh"
#include "geometry/crease_rule.hpp"
#include "geometry/cuda/motion.hpp"
#include "geometry/position_hash.hpp"

namespace rastrum::cuda {
namespace {

constexpr uint32_t no_index = UINT32_MAX;

/// The first vertex at `vertex`'s position to reach the table, by linear probing.
__device__ __forceinline__ uint32_t weld(rules::Array<rules::Vec3> positions, uint32_t* table,
                                         uint32_t vertex) {
  const rules::Vec3 p = positions[vertex];
  // What is not finite equals nothing, and must not crowd one slot.
  if (!is_finite(p)) return vertex;
  const uint64_t slots = 2 * positions.size;
  for (uint64_t slot = (hash_position(p) >> 32) * slots >> 32;; slot = slot + 1 == slots ? 0 : slot + 1) {
    const uint32_t held = atomicCAS(&table[slot], no_index, vertex);
    if (held == no_index) return vertex;
    if (is_zero(positions[held] - p)) return held;
  }
}

__global__ void __launch_bounds__(largest_block)
    weld_kernel(const __grid_constant__ rules::MeshArrays mesh, const __grid_constant__ NormalArrays a) {
  if (thread_index() == 0) *a.counts = {};
  for (uint32_t v = thread_index(); v < mesh.positions.size; v += thread_count())
    a.welded[v] = weld(mesh.positions, a.table, v);
}

__device__ __forceinline__ uint32_t vertex_at(const rules::MeshArrays& mesh, const NormalArrays& a,
                                              uint32_t corner) {
  return a.welded[reinterpret_cast<const uint32_t*>(mesh.triangles.data)[corner]];
}

/// The next three kernels sort the corners into fans, by counting.
__global__ void __launch_bounds__(largest_block)
    rank_kernel(const __grid_constant__ rules::MeshArrays mesh, const __grid_constant__ NormalArrays a) {
  for (uint32_t t = thread_index(); t < mesh.triangles.size; t += thread_count()) {
    const bool has_area = wedge_at(mesh, t, 0).weight != 0;
    for (uint32_t corner = 3 * t; corner < 3 * t + 3; ++corner)
      a.creases[corner] = has_area ? atomicAdd(&a.fan_sizes[vertex_at(mesh, a, corner)], 1U) : no_index;
  }
}

__global__ void __launch_bounds__(largest_block)
    allot_kernel(uint32_t count, const __grid_constant__ NormalArrays a) {
  for (uint32_t first = warp_index() * warp_size; first < count; first += thread_count()) {
    const uint32_t v = first + lane_index(), size = v < count ? a.fan_sizes[v] : 0,
                   start = reserve(&a.counts->corners, size);
    if (v < count) a.table[v] = start;
    if (size > most_warp_corners) {
      a.counts->has_huge_fan = 1;
    } else if (size > most_thread_corners) {
      a.table[count + atomicAdd(&a.counts->shared_fans, 1U)] = v;
    }
  }
}

__global__ void __launch_bounds__(largest_block)
    place_kernel(const __grid_constant__ rules::MeshArrays mesh, const __grid_constant__ NormalArrays a) {
  for (uint32_t corner = thread_index(); corner < 3 * mesh.triangles.size; corner += thread_count()) {
    if (a.creases[corner] != no_index)
      a.corners[a.table[vertex_at(mesh, a, corner)] + a.creases[corner]] = corner;
  }
}

/// A fan that `Threads` threads share: one, or a whole warp. It keeps the wedges of an ordinary vertex, and
/// works any more out each time that they are asked for.
template <uint32_t Threads>
class SortedFan {
 public:
  __device__ __forceinline__ SortedFan(const rules::MeshArrays& mesh, const NormalArrays& a, uint32_t vertex)
      : mesh_(mesh), corners_(a.corners + a.table[vertex]), size_(a.fan_sizes[vertex]) {
    for (uint32_t i = 0; i < rules::lesser(size_, capacity); ++i) kept_[i] = work_out(i);
  }

  __device__ __forceinline__ rules::Array<rules::Wedge> first() const {
    return {kept_, rules::lesser(size_, capacity)};
  }

  template <class Visit>
  __device__ __forceinline__ void for_each(const Visit& visit) const {
    for (uint32_t i = lane_index() % Threads; i < size_; i += Threads)
      visit(i < capacity ? kept_[i] : work_out(i));
  }

  template <class T, class How>
  static __device__ __forceinline__ T join(const T& value, const How& how) {
    return Threads == 1 ? value : join_lanes(value, how);
  }

 private:
  static constexpr uint32_t capacity = rules::most_scanned_wedges + 1;

  __device__ __forceinline__ rules::Wedge work_out(uint32_t i) const {
    return wedge_at(mesh_, corners_[i] / 3, corners_[i] % 3);
  }

  const rules::MeshArrays& mesh_;
  const uint32_t* corners_;
  uint32_t size_;
  rules::Wedge kept_[capacity];
};

/// All threads that share the vertex's fan come to the same word, and the first stores it.
template <uint32_t Threads>
__device__ __forceinline__ void join_vertex(const rules::MeshArrays& mesh, const NormalArrays& a,
                                            uint32_t vertex) {
  const bool stores = lane_index() % Threads == 0;
  const uint32_t word = rules::join_fan(SortedFan<Threads>(mesh, a, vertex), [&](const rules::Sides& sides) {
    if (!stores) return 0U;
    const uint32_t first = atomicAdd(&a.counts->creases, sides.count);
    sides.pack(a.creases + first);
    return first;
  });
  if (stores) a.words[vertex] = word;
}

__global__ void __launch_bounds__(largest_block, 4)
    join_kernel(const __grid_constant__ rules::MeshArrays mesh, const __grid_constant__ NormalArrays a) {
  for (uint32_t v = thread_index(); v < mesh.positions.size; v += thread_count()) {
    if (a.fan_sizes[v] <= most_thread_corners) join_vertex<1>(mesh, a, v);
  }
}

__global__ void __launch_bounds__(largest_block, 4)
    join_shared_kernel(const __grid_constant__ rules::MeshArrays mesh,
                       const __grid_constant__ NormalArrays a) {
  for (uint32_t i = warp_index(); i < a.counts->shared_fans; i += warp_count())
    join_vertex<warp_size>(mesh, a, a.table[mesh.positions.size + i]);
}

/// Gives each vertex the word of the one that stood for it.
__global__ void __launch_bounds__(largest_block)
    spread_kernel(uint32_t count, const __grid_constant__ NormalArrays a) {
  for (uint32_t v = thread_index(); v < count; v += thread_count()) {
    if (a.welded[v] != v) a.words[v] = a.words[a.welded[v]];
  }
}

}  // namespace

void work_out_normals(const Launcher& on, const rules::MeshArrays& mesh, const NormalArrays& arrays) {
  const uint64_t vertices = mesh.positions.size;
  fill_bytes(arrays.table, 0xFF, 2 * vertices * sizeof(uint32_t), on.stream);
  fill_bytes(arrays.fan_sizes, 0, vertices * sizeof(uint32_t), on.stream);
  launch(on, vertices, weld_kernel, mesh, arrays);
  launch(on, mesh.triangles.size, rank_kernel, mesh, arrays);
  launch(on, vertices, allot_kernel, static_cast<uint32_t>(vertices), arrays);
  launch(on, 3 * mesh.triangles.size, place_kernel, mesh, arrays);
  launch(on, vertices, join_kernel, mesh, arrays);
  launch(on, 3 * mesh.triangles.size / most_thread_corners * warp_size, join_shared_kernel, mesh, arrays);
  launch(on, vertices, spread_kernel, static_cast<uint32_t>(vertices), arrays);
}

}  // namespace rastrum::cuda
