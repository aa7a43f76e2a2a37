#pragma once

// The steps of the differentiable operations that take more than one kernel, as operations of a
// ComputeDevice.

#include "device/device_array.hpp"
#include "device/tuning.hpp"
#include "gradients/kernels.hpp"
#include "raster/clip_list.hpp"

namespace rastrum::gradients {

/// Rasterizes a mesh, and writes each pixel's barycentrics, depth and triangle.
struct DrawRast {
  ProjectedMesh in;
  std::span<const TriangleRange> ranges;  ///< one for each view, or none if each draws all
  const float* previous;  ///< the rast of the layer before, if this is being peeled; else null
  float* rast;
  float* rast_db;  ///< may be null

  /// What the rasterizer is asked for. If a layer is being peeled, its keys are first worked out into
  /// `peeled`.
  ClipList to_list(ComputeDevice& device, DeviceArray<Key>& peeled) const;
};

/// Writes the twin of each half-edge, as topology.hpp defines it.
struct FindTwins {
  Array<Corners> triangles;
  int32_t* twins;
};

/// Adds up the terms of a backward pass at their vertices.
struct SumVertexTerms {
  VertexTerms terms;
  Rows<float> out;

  /// How many bits of its greatest term each sum keeps.
  int32_t bits() const;
};

/// Adds up the gradient of each level of a texture.
struct SumTexelTerms {
  Sampler in;
  const float* grad_out;
  std::span<const std::span<float>> levels;
};

/// Lets a host device run the kernels, one index at a time.
void define_kernels(ComputeDevice& host);

/// Fills a buffer of keys in a device's memory.
using Rasterize = std::function<void(const ClipList&, Key*)>;

/// Defines the operations above by the kernels and a rasterizer, on any device. This is what CUDA and the
/// reference run.
void define_operations(ComputeDevice& device, Rasterize rasterize);

/// Replaces kernels and operations by forms that give the same bits with SIMD vectors, and with bins in place
/// of most atomics.
void define_simd_operations(ComputeDevice& host, const Tuning& tuning);

}  // namespace rastrum::gradients
