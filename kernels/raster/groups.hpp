#pragma once

// A key numbers 2^32 - 1 elements. A view with more is drawn in *groups* of consecutive instances, each
// within that number, and their keys are merged. A second plane holds the group of each key, and they are
// compared by depth, then by group, then by number. So a tie still goes to the lowest instance and id.

#include <map>

#include "raster/draw_list.hpp"

namespace rastrum {

/// The draws of each group that has any, as a list of its own.
std::map<std::uint32_t, DrawList> split_into_groups(const DrawList& list);

/// Rasterizes one group into keys in host memory.
using RasterizeGroup = std::function<void(const DrawList&, const RasterPass&, rules::Key*)>;

/// Fills both planes of `keys`, in host memory. The pass's peeled keys have two planes too.
void rasterize_in_groups(const DrawList& list, const RasterPass& pass, rules::Key* keys,
                         const RasterizeGroup& rasterize);

}  // namespace rastrum
