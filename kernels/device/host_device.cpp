#include "device/host_device.hpp"

#include <cstring>
#include <numeric>
#include <utility>

#include "device/memory.hpp"
#include "rastrum/error.hpp"

namespace rastrum {
namespace {

class HostDevice final : public ComputeDevice {
 public:
  bool is_host() const override { return true; }
  void* cuda_stream() const override { return nullptr; }

  std::shared_ptr<void> allocate(std::size_t bytes, Residence /*residence*/) override {
    constexpr std::size_t simd_padding = 256;
    return allocate_host(bytes + simd_padding);
  }

  void fill(void* memory, int byte, std::size_t bytes) override {
    parallel_runs(bytes, grain::bytes, [&](std::size_t begin, std::size_t end) {
      std::memset(static_cast<char*>(memory) + begin, byte, end - begin);
    });
  }

  void upload(void* memory, const void* host, std::size_t bytes) override { download(memory, host, bytes); }

  void download(void* host, const void* memory, std::size_t bytes) override {
    if (bytes != 0) std::memcpy(host, memory, bytes);
  }

  void require_on_device(std::span<const std::byte> /*memory*/, const std::string& name) override {
    throw InvalidArgument(name + " is on a CUDA device, and this renderer is on the CPU");
  }

  void scan(std::uint32_t* counts, std::uint32_t length) override {
    std::inclusive_scan(counts, counts + length, counts);
  }

  void wait() override {}

  std::int64_t* fault_word() override { return &fault_; }
  std::int64_t take_fault(bool /*may_wait*/) override { return std::exchange(fault_, no_fault); }

 private:
  std::int64_t fault_ = no_fault;
};

}  // namespace

std::unique_ptr<ComputeDevice> make_host_device() { return std::make_unique<HostDevice>(); }

}  // namespace rastrum
