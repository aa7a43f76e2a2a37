#pragma once

// Runs the two passes of reproducible sums on any device.

#include <bit>

#include "device/device_array.hpp"
#include "device/sums.hpp"

namespace rastrum {

/// How many bits of its greatest term a sum can keep, if 64 bits are to hold the total of `most_terms`.
inline std::int32_t bits_for_terms(std::uint64_t most_terms) {
  return std::min(51, 62 - static_cast<int>(std::bit_width(most_terms)));
}

/// The scratch memory of rules::Sums.
class SumArrays {
 public:
  explicit SumArrays(ComputeDevice& device) : device_(device) {}

  /// Makes `length` sums, and runs `kernel`, which adds terms to its member `sums`, for both passes.
  template <class Kernel>
  void accumulate(std::uint32_t count, Kernel kernel, std::size_t length, std::int32_t bits) {
    assert(bits >= 1 && bits <= 51);
    kernel.sums = {scales_.filled(length, 0), totals_.filled(length, 0), bits, true};
    device_.for_each(count, kernel);
    kernel.sums.measuring = false;
    device_.for_each(count, kernel);
    sums_ = kernel.sums;
  }

  /// Fills `out`, which is in the device's memory, with the values of the sums from `first`.
  void finish(std::span<float> out, std::size_t first = 0) {
    constexpr std::size_t most = std::size_t{1} << 30;
    for (std::size_t done = 0; done < out.size(); done += most)
      device_.for_each(static_cast<std::uint32_t>(std::min(most, out.size() - done)),
                       rules::FinishSums{sums_, first + done, out.data() + done});
  }

 private:
  ComputeDevice& device_;
  DeviceArray<std::int32_t> scales_{device_};
  DeviceArray<std::uint64_t> totals_{device_};
  rules::Sums sums_{};
};

}  // namespace rastrum
