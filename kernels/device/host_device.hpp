#pragma once

// The device layer on the host's threads.

#include "device/compute_device.hpp"
#include "device/host_loop.hpp"

namespace rastrum {

/// It runs on the current ThreadPool. Its arrays are padded, so that a SIMD load may start at their last
/// value.
std::unique_ptr<ComputeDevice> make_host_device();

/// Lets a host device run these kernels, one index at a time on each thread.
template <class... Kernels>
void define_host_kernels(ComputeDevice& device, KernelList<Kernels...> /*kernels*/) {
  (device.define<ForEach<Kernels>>(
       [](const ForEach<Kernels>& loop) { for_each_on_host(loop.count, loop.kernel); }),
   ...);
}

}  // namespace rastrum
