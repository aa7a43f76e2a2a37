#include "device/compute_device.hpp"

#include <cstring>
#include <numeric>

#include "device/host_loop.hpp"
#include "device/memory.hpp"
#include "rastrum/error.hpp"

namespace rastrum {

std::shared_ptr<void> HostDevice::allocate(std::size_t bytes) { return allocate_host(bytes + 256); }

void HostDevice::fill(void* memory, int byte, std::size_t bytes) {
  parallel_runs(bytes, grain::bytes, [&](std::size_t begin, std::size_t end) {
    std::memset(static_cast<char*>(memory) + begin, byte, end - begin);
  });
}

void HostDevice::download(void* host, const void* memory, std::size_t bytes) {
  if (bytes != 0) std::memcpy(host, memory, bytes);
}

void HostDevice::require_on_device(std::span<const std::byte> /*memory*/, const std::string& name) {
  throw InvalidArgument(name + " is on a CUDA device, and this renderer is on the CPU");
}

void HostDevice::run(const Sweep& kernel, std::uint32_t count) { sweep_on_host(kernel, count); }

void HostDevice::scan(std::uint32_t* counts, std::uint32_t length) {
  std::inclusive_scan(counts, counts + length, counts);
}

ComputeDevice& host_workbench() {
  static HostDevice bench;
  return bench;
}

}  // namespace rastrum
