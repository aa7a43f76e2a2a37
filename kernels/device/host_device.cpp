#include "device/compute_device.hpp"

#include <cstring>
#include <numeric>

#include "device/host_loop.hpp"
#include "device/memory.hpp"
#include "rastrum/error.hpp"

namespace rastrum {

std::shared_ptr<void> HostWorkbench::allocate(std::size_t bytes) { return allocate_host(bytes + 256); }

void HostWorkbench::fill(void* memory, int byte, std::size_t bytes) {
  parallel_runs(bytes, grain::bytes, [&](std::size_t begin, std::size_t end) {
    std::memset(static_cast<char*>(memory) + begin, byte, end - begin);
  });
}

void HostWorkbench::download(void* host, const void* memory, std::size_t bytes) {
  if (bytes != 0) std::memcpy(host, memory, bytes);
}

void HostWorkbench::require_on_device(std::span<const std::byte> /*memory*/, const std::string& name) {
  throw InvalidArgument(name + " is on a CUDA device, and this renderer is on the CPU");
}

void HostWorkbench::run(const Sweep& sweep, std::uint32_t count) { sweep_on_host(sweep, count); }

void HostWorkbench::scan(std::uint32_t* counts, std::uint32_t length) {
  std::inclusive_scan(counts, counts + length, counts);
}

Workbench& host_workbench() {
  static HostWorkbench bench;
  return bench;
}

}  // namespace rastrum
