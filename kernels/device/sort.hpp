#pragma once

// A counting sort on any device.

#include "device/compute_device.hpp"
#include "simd/scalar.hpp"

namespace rastrum {

/// An item in this bucket is left out.
inline constexpr std::uint32_t no_bucket = UINT32_MAX;

/// Both passes of the sort. While `order` is null, it counts the items of each bucket. After the scan it
/// fills each bucket from its end, which leaves the bucket's start in place of its count.
template <class BucketOf>
struct SortPass {
  BucketOf bucket_of;
  std::uint32_t* counts;
  std::uint32_t* order;

  template <class Atomics>
  RASTRUM_RULE void operator()(std::uint32_t item, Atomics atomics) const {
    const std::uint32_t bucket = bucket_of(item);
    if (bucket == no_bucket) return;
    const std::uint32_t before = atomics.add(&counts[bucket], order == nullptr ? 1U : ~0U);
    assert(order == nullptr || before != 0);  // an item must have the same bucket in both passes
    if (order != nullptr) order[before - 1] = item;
  }
};

/// Sorts the items below `count` by `bucket_of(item)`. Those of bucket b are then order[starts[b]] up to
/// order[starts[b + 1]], in an order that differs from run to run. `starts` has `buckets` + 1 entries.
template <class BucketOf>
void sort_into_buckets(ComputeDevice& device, std::uint32_t count, const BucketOf& bucket_of,
                       std::uint32_t buckets, std::uint32_t* starts, std::uint32_t* order) {
  device.fill(starts, 0, (std::size_t{buckets} + 1) * sizeof *starts);
  device.for_each(count, SortPass<BucketOf>{bucket_of, starts, nullptr});
  device.scan(starts, buckets + 1);
  device.for_each(count, SortPass<BucketOf>{bucket_of, starts, order});
}

}  // namespace rastrum
