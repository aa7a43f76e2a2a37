#pragma once

// The loops that every back end runs from the same text.

#include <variant>

#include "lift/reduce.hpp"

namespace rastrum {

using Sweep = std::variant<rules::PlaceSites, rules::SortSites, rules::JudgeSites, rules::WeighPixels,
                           rules::LinkRuns, rules::FindTaps, rules::AddToMeans, rules::MergeMeans,
                           rules::KeepBest, rules::MergeBest, rules::CastVotes, rules::MergeVotes>;

}  // namespace rastrum
