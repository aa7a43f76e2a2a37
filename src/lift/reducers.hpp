#pragma once

// What a Lift keeps of its views, in the memory of a device.

#include "device/device_array.hpp"
#include "lift/kernels.hpp"
#include "rastrum/lift.hpp"

namespace rastrum {

class Reducer {
 public:
  virtual ~Reducer() = default;

  /// The view gives at most `most_pixels` values in all, and has so many `loose` runs.
  virtual void add(rules::LiftView view, rules::LooseRuns::Counts loose, std::uint64_t most_pixels) = 0;

  /// Appends its state to `bytes`, as merge() takes it. That throws InvalidArgument if it does not fit.
  virtual void append_state(std::vector<std::byte>& bytes) const = 0;
  virtual void merge(std::span<const std::byte> state) = 0;

  /// Fills a result that has its sizes, and says that nothing was seen. Each site goes to its one of
  /// `elements`.
  virtual void report(std::span<const std::uint32_t> elements, LiftResult& result) const = 0;
};

/// A vote takes working memory for about `step` sites without a second thought, and saves it beyond that.
std::unique_ptr<Reducer> make_reducer(Reduce reduce, ComputeDevice& device, std::uint32_t sites, int channels,
                                      std::uint32_t step);

}  // namespace rastrum
