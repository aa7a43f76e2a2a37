#pragma once

// Runs the differentiable operations' kernels on one device.

#include "device/compute_device.hpp"
#include "gradients/coverage.hpp"
#include "gradients/mipmaps.hpp"
#include "gradients/sampling.hpp"
#include "gradients/topology.hpp"
#include "gradients/vertex_sums.hpp"

namespace rastrum::gradients {

using Sweep = std::variant<CheckIndices, FinishSums, ProjectVertices, DrawTriangles, DrawQueue, ResolveRast,
                           InterpolateAttributes, FindRastGradients, SampleTexture, FindLookupGradients,
                           SumTexelGradients, Downsample, SpreadLevelGradients, ChainEdges, PairEdges,
                           FindSilhouettes, BlendPixels, SumAtVertices<PositionTerms>,
                           SumAtVertices<AttributeTerms>, SumAtVertices<SilhouetteTerms>>;

/// Its calls take effect in order with those of its workbench.
class Runner {
 public:
  virtual ~Runner() = default;

  virtual ComputeDevice& device() = 0;
  /// A cudaStream_t; null on the host.
  virtual void* stream() const = 0;
  virtual void run(const Sweep& kernel, uint32_t count) = 0;

  /// A word on the device that is `no_fault` until a kernel lowers it.
  virtual int64_t* fault() = 0;
  /// Its value, which is then reset. Without `wait`, a device gives the value of some earlier call.
  virtual int64_t take_fault(bool wait) = 0;
};

/// On the current ThreadPool.
std::unique_ptr<Runner> make_host_runner();

}  // namespace rastrum::gradients
