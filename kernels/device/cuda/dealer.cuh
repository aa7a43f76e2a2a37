#pragma once

// Evens out a warp's work. Each lane has a run of pieces, of any length, and a loop over its own run would
// leave most lanes idle. Instead all runs are laid end to end, and each turn takes the next 32 pieces
// (Baxter, "load-balancing search", moderngpu, 2013).

#include "device/cuda/threads.cuh"

namespace rastrum::cuda {

/// The lane whose run holds piece `number`. `start` is where this lane's run begins. The whole warp calls
/// this.
__device__ __forceinline__ uint32_t lane_holding(int32_t number, int32_t start) {
  return rules::find_last(warp_size, [&](uint32_t lane) { return from_lane(start, lane) <= number; });
}

/// The pieces `first` to `first + count - 1` of something.
struct Run {
  uint32_t first, count;
};

/// Pieces that do not fill a turn stay in their lanes, and are made up by those of the next offer. The whole
/// warp calls each method.
class Dealer {
 public:
  /// Adds each lane's run of pieces of its `owner`. All lanes together have fewer than 2^31. Once next() has
  /// run out after an offer that `is_last`, nothing is left.
  __device__ __forceinline__ void offer(uint32_t owner, Run run, bool is_last) {
    const uint32_t end = running_sum(run.count);
    turn_ = rules::lesser(turn_ - total_, 0);
    total_ = static_cast<int32_t>(from_lane(end, warp_size - 1));
    run_start_ = static_cast<int32_t>(end - run.count);
    run_owner_ = owner;
    run_offset_ = run.first - (end - run.count);
    is_last_ = is_last;
  }

  /// Starts a turn, and returns whether this lane has a piece in it. If no lane has, the offer is used up.
  __device__ __forceinline__ bool next() {
    if (turn_ >= total_) return false;
    const int32_t number = turn_ + static_cast<int32_t>(lane_index());
    const uint32_t source = lane_holding(number, run_start_);
    const uint32_t owner = from_lane(run_owner_, source), piece = from_lane(run_offset_, source) + number;
    if (number >= 0) {
      owner_ = owner;
      piece_ = piece;
    }
    if (total_ - turn_ < CudaTuning::warp && !is_last_) return false;
    turn_ += CudaTuning::warp;
    return number < total_;
  }

  /// A lane without a piece gets one of the owners that were offered, and any number.
  __device__ __forceinline__ uint32_t owner() const { return owner_; }
  __device__ __forceinline__ uint32_t piece() const { return piece_; }

 private:
  /// Pieces are numbered through the offer. Those that are left from before have negative numbers.
  int32_t turn_ = 0, total_ = 0;
  int32_t run_start_ = 0;
  uint32_t run_owner_ = 0, run_offset_ = 0;
  uint32_t owner_ = 0, piece_ = 0;
  bool is_last_ = false;
};

}  // namespace rastrum::cuda
