#pragma once

// The kernels of the differentiable operations.

#include "device/compute_device.hpp"
#include "gradients/mipmaps.hpp"
#include "gradients/sampling.hpp"
#include "gradients/topology.hpp"
#include "gradients/vertex_sums.hpp"

namespace rastrum::gradients {

using Kernels =
    KernelList<CheckIndices, FinishSums, ProjectVertices, FindPeeledKeys, ResolveRast, InterpolateAttributes,
               FindRastGradients, SampleTexture, FindLookupGradients, SumTexelGradients, Downsample,
               SpreadLevelGradients, ChainEdges, PairEdges, FindSilhouettes, BlendPixels,
               SumAtVertices<PositionTerms>, SumAtVertices<AttributeTerms>, SumAtVertices<SilhouetteTerms>>;

}  // namespace rastrum::gradients
