// The first and the last thing that happens to a pixel's key.

#include "raster/cuda/visibility.cuh"

namespace rastrum::cuda {
namespace {

__global__ void __launch_bounds__(largest_block) clear_kernel(Key* keys, uint64_t count) {
  for (uint64_t i = thread_index(); i < count; i += thread_count()) keys[i] = rules::empty_key;
}

/// A batch has at most 2^30 pixels.
__device__ __forceinline__ void resolve(const Work& work, const rules::Targets& targets) {
  const auto width = static_cast<uint32_t>(work.uniforms.grid.width),
             height = static_cast<uint32_t>(work.uniforms.grid.height);
  for (uint32_t i = thread_index(); i < work.view_count * width * height; i += thread_count()) {
    resolve_pixel(work.uniforms, targets, work.keys, i / width / height, static_cast<int32_t>(i % width),
                  static_cast<int32_t>(i / width % height));
  }
}

__global__ void __launch_bounds__(largest_block, 4)
    shade_kernel(const __grid_constant__ Work work, const __grid_constant__ rules::Targets targets) {
  resolve(work, targets);
}

/// Without the surface's layers, the compiler drops the shading and most of the registers.
__global__ void __launch_bounds__(largest_block)
    resolve_kernel(const __grid_constant__ Work work, const __grid_constant__ rules::Targets t) {
  resolve(work, {.depth = t.depth,
                 .ids = t.ids,
                 .instances = t.instances,
                 .mask = t.mask,
                 .distance = t.distance,
                 .sample_count = 1});
}

}  // namespace

void clear_keys(const Launcher& on, const Work& work) {
  const uint64_t count = uint64_t{work.view_count} * work.uniforms.grid.pixel_count();
  launch(on, count, clear_kernel, work.keys, count);
}

void resolve_pixels(const Launcher& on, const Work& work, const rules::Targets& targets) {
  const uint64_t pixels = uint64_t{work.view_count} * work.uniforms.grid.width * work.uniforms.grid.height;
  const rules::Wants wants = wants_of(work.uniforms, targets);
  launch(on, pixels, wants.reads_meshes() ? shade_kernel : resolve_kernel, work, targets);
}

}  // namespace rastrum::cuda
