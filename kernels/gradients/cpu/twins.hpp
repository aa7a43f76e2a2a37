#pragma once

// gradients/topology.hpp on the CPU. Half-edges are sorted into bins by their ends, and each bin is paired in
// a table that stays in the cache.

#include "device/bins.hpp"
#include "gradients/topology.hpp"

namespace rastrum::gradients::cpu {

class TwinFinder {
 public:
  explicit TwinFinder(BlockStore& store) : bins_(store) {}

  void find(Array<Corners> triangles, int32_t* twins);

 private:
  struct HalfEdge {
    uint32_t low, high;
    int32_t index;
  };

  void pair_bin(size_t bin, int32_t* twins);

  BinnedRecords<HalfEdge> bins_;
  std::vector<std::vector<HalfEdge>> tables_;  ///< one for each thread
};

}  // namespace rastrum::gradients::cpu
