#pragma once

// The kernels of the visibility query and of lifting.

#include "device/compute_device.hpp"
#include "lift/reduce.hpp"

namespace rastrum::lift {

using Kernels =
    KernelList<rules::PlaceSites, rules::JudgeSites, rules::WeighPixels, rules::LinkRuns, rules::PoseSites,
               rules::FindTaps, rules::SumLooseRuns, rules::AddToMeans, rules::MergeMeans, rules::KeepBest,
               rules::MergeBest, rules::CastVotes, rules::MergeVotes>;

/// Lets a host device run them, one index at a time.
void define_kernels(ComputeDevice& host);

/// Replaces those that gain from it by forms that take a SIMD vector of indices at a time.
void define_simd_kernels(ComputeDevice& host);

}  // namespace rastrum::lift
