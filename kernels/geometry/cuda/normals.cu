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
  if (thread_index() == 0) *a.crease_count = 0;
  for (uint32_t v = thread_index(); v < mesh.positions.size; v += thread_count())
    a.welded[v] = weld(mesh.positions, a.table, v);
}

/// Links each corner into its vertex's list.
__global__ void __launch_bounds__(largest_block)
    link_kernel(const __grid_constant__ rules::MeshArrays mesh, const __grid_constant__ NormalArrays a) {
  const auto* vertices = reinterpret_cast<const uint32_t*>(mesh.triangles.data);
  for (uint32_t corner = thread_index(); corner < 3 * mesh.triangles.size; corner += thread_count())
    a.next_corners[corner] = atomicExch(&a.last_corners[a.welded[vertices[corner]]], corner);
}

/// Keeps the wedges of an ordinary vertex, and works any more out each time that they are asked for.
class LinkedFan {
 public:
  RASTRUM_RULE LinkedFan(const rules::MeshArrays& mesh, const uint32_t* next_corners, uint32_t corner)
      : mesh_(mesh), next_corners_(next_corners), rest_(corner) {
    for (; rest_ != no_index && count_ != capacity; rest_ = next_corners_[rest_]) {
      kept_[count_] = wedge_at(mesh_, rest_ / 3, rest_ % 3);
      count_ += kept_[count_].weight != 0 ? 1 : 0;
    }
  }

  RASTRUM_RULE rules::Array<rules::Wedge> first() const { return {kept_, count_}; }

  template <class Visit>
  RASTRUM_RULE void for_each(const Visit& visit) const {
    for (uint32_t i = 0; i < count_; ++i) visit(kept_[i]);
    for (uint32_t corner = rest_; corner != no_index; corner = next_corners_[corner]) {
      const rules::Wedge wedge = wedge_at(mesh_, corner / 3, corner % 3);
      if (wedge.weight != 0) visit(wedge);
    }
  }

 private:
  static constexpr uint32_t capacity = rules::most_scanned_wedges + 1;

  const rules::MeshArrays& mesh_;
  const uint32_t* next_corners_;
  uint32_t rest_;
  uint32_t count_ = 0;
  rules::Wedge kept_[capacity];
};

__global__ void __launch_bounds__(largest_block, 4)
    join_kernel(const __grid_constant__ rules::MeshArrays mesh, const __grid_constant__ NormalArrays a) {
  for (uint32_t v = thread_index(); v < mesh.positions.size; v += thread_count()) {
    a.words[v] =
        rules::join_fan(LinkedFan(mesh, a.next_corners, a.last_corners[v]), [&](const rules::Sides& sides) {
          const uint32_t first = atomicAdd(a.crease_count, sides.count);
          sides.pack(a.creases + first);
          return first;
        });
  }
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
  fill_bytes(arrays.last_corners, 0xFF, vertices * sizeof(uint32_t), on.stream);
  launch(on, vertices, weld_kernel, mesh, arrays);
  launch(on, 3 * mesh.triangles.size, link_kernel, mesh, arrays);
  launch(on, vertices, join_kernel, mesh, arrays);
  launch(on, vertices, spread_kernel, static_cast<uint32_t>(vertices), arrays);
}

}  // namespace rastrum::cuda
