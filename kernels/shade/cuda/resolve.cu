// From keys to layers, with a thread for each pixel.

#include "device/cuda/threads.cuh"
#include "shade/cuda/stages.hpp"

namespace rastrum::cuda {
namespace {

struct Keys {
  rules::Uniforms uniforms;
  const rules::Key* values;
  uint32_t view_count;
};

/// A batch has at most 2^30 pixels.
__device__ __forceinline__ void resolve(const Keys& keys, const rules::Targets& targets) {
  const auto width = static_cast<uint32_t>(keys.uniforms.grid.width),
             height = static_cast<uint32_t>(keys.uniforms.grid.height);
  for (uint32_t i = thread_index(); i < keys.view_count * width * height; i += thread_count()) {
    resolve_pixel(keys.uniforms, targets, keys.values, i / width / height, static_cast<int32_t>(i % width),
                  static_cast<int32_t>(i / width % height));
  }
}

__global__ void __launch_bounds__(largest_block, 4)
    shade_kernel(const __grid_constant__ Keys keys, const __grid_constant__ rules::Targets targets) {
  resolve(keys, targets);
}

/// Without the surface's layers, the compiler drops the shading and most of the registers.
__global__ void __launch_bounds__(largest_block)
    resolve_kernel(const __grid_constant__ Keys keys, const __grid_constant__ rules::Targets t) {
  resolve(keys, {.depth = t.depth,
                 .ids = t.ids,
                 .instances = t.instances,
                 .mask = t.mask,
                 .distance = t.distance,
                 .sample_count = 1});
}

}  // namespace

void resolve_pixels(const Launcher& on, const rules::Uniforms& uniforms, const rules::Targets& targets,
                    const rules::Key* keys, uint32_t views) {
  launch(on, uint64_t{views} * uniforms.grid.pixel_count(),
         wants_of(uniforms, targets).reads_meshes() ? shade_kernel : resolve_kernel,
         Keys{uniforms, keys, views}, targets);
}

}  // namespace rastrum::cuda
