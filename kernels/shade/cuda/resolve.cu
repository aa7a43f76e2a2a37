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

__global__ void __launch_bounds__(largest_block, architecture >= 1000 ? 3 : 4)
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

/// The keys of one pixel's colour samples. Each sample is a bit in a mask.
struct PixelSamples {
  const rules::Key* first;
  uint32_t stride;

  __device__ __forceinline__ rules::Key at(uint32_t sample) const { return first[uint64_t{sample} * stride]; }

  /// Those among `samples` whose keys equal `key` in the bits `compared`.
  __device__ __forceinline__ uint32_t matching(uint32_t samples, rules::Key key, rules::Key compared) const {
    uint32_t same = 0;
    for (; samples != 0; samples &= samples - 1) {
      const uint32_t sample = first_lane(samples);
      if (((at(sample) ^ key) & compared) == 0) same |= 1U << sample;
    }
    return same;
  }
};

/// Each turn of the inner loop shades another triangle in every lane that has one left, so a warp takes as
/// many turns as its pixel with the most triangles.
__global__ void __launch_bounds__(largest_block, 3)
    multisample_kernel(const __grid_constant__ Keys keys, const __grid_constant__ rules::Targets t,
                       uint32_t planes) {
  const rules::Uniforms& uniforms = keys.uniforms;
  const rules::Wants wants = wants_of(uniforms, {.sums = t.sums});
  // A picture of depth is the only one in which the samples of one triangle differ.
  const rules::Key compared = wants.depth ? ~rules::Key{0} : rules::make_key(0, UINT32_MAX);
  const auto width = static_cast<uint32_t>(uniforms.grid.width),
             height = static_cast<uint32_t>(uniforms.grid.height), pixels = keys.view_count * width * height;
  for (uint32_t i = thread_index(); i < pixels; i += thread_count()) {
    const uint32_t view = i / width / height;
    const auto column = static_cast<int32_t>(i % width), row = static_cast<int32_t>(i / width % height);
    uint32_t left = 0;
    for (uint32_t sample = 0; sample < planes; ++sample) {
      const rules::Key* of_view =
          keys.values + uint64_t{sample} * pixels + pixel_index(uniforms.grid, view, 0, 0);
      if (shown_key(uniforms, uniforms.views[view], of_view, column, row) != rules::empty_key)
        left |= 1U << sample;
    }
    const PixelSamples samples{keys.values + i, pixels};
    rules::ColorSum sum{};
    while (left != 0) {
      const rules::Key key = samples.at(first_lane(left));
      const uint32_t same = samples.matching(left, key, compared);
      left &= ~same;
      sum = sum + samples_of(shade_key(uniforms, wants, key, view, column, row).rgb, __popc(same));
    }
    write_samples(uniforms, t, sum, rules::PixelPlace{i});
  }
}

}  // namespace

void resolve_samples(const Launcher& on, const rules::Uniforms& uniforms, const rules::Targets& targets,
                     const rules::Key* keys, uint32_t views, uint32_t planes) {
  assert(targets.sums != nullptr && planes >= 1 && planes <= CudaTuning::most_sample_planes);
  launch(on, uint64_t{views} * uniforms.grid.pixel_count(), multisample_kernel, Keys{uniforms, keys, views},
         targets, planes);
}

void resolve_pixels(const Launcher& on, const rules::Uniforms& uniforms, const rules::Targets& targets,
                    const rules::Key* keys, uint32_t views) {
  launch(on, uint64_t{views} * uniforms.grid.pixel_count(),
         wants_of(uniforms, targets).reads_meshes() ? shade_kernel : resolve_kernel,
         Keys{uniforms, keys, views}, targets);
}

}  // namespace rastrum::cuda
