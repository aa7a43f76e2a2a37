#include "device/cuda/stream_device.hpp"

#include "device/cuda/scan.hpp"

namespace rastrum::cuda {
namespace {

class DeviceWorkbench final : public ComputeDevice {
 public:
  DeviceWorkbench(int device, const Launcher& on) : device_(device), on_(on) {}

  bool is_on_host() const override { return false; }

  std::shared_ptr<void> allocate(std::size_t bytes) override {
    const DeviceScope scope(device_);
    return allocate_device(bytes, on_.stream);
  }

  void fill(void* memory, int byte, std::size_t bytes) override {
    const DeviceScope scope(device_);
    fill_bytes(memory, byte, bytes, on_.stream);
  }

  void upload(void* memory, const void* host, std::size_t bytes) override {
    const DeviceScope scope(device_);
    cuda::upload(memory, host, bytes, on_.stream);
  }

  void download(void* host, const void* memory, std::size_t bytes) override {
    const DeviceScope scope(device_);
    cuda::download(host, memory, bytes, on_.stream);
    wait();
  }

  void require_on_device(std::span<const std::byte> memory, const std::string& name) override {
    const DeviceScope scope(device_);
    cuda::require_on_device(memory, device_, name);
  }

  void run(const Sweep& kernel, std::uint32_t count) override {
    const DeviceScope scope(device_);
    launch_sweep(on_, kernel, count);
  }

  void scan(std::uint32_t* counts, std::uint32_t length) override {
    const DeviceScope scope(device_);
    scan_counts(on_.stream, scan_, counts, length);
  }

  void wait() override {
    const DeviceScope scope(device_);
    check(cudaStreamSynchronize(on_.stream), "running a kernel");
  }

 private:
  int device_;
  Launcher on_;
  Scratch scan_;
};

}  // namespace

Launcher launcher_of(int device, cudaStream_t stream, const CudaTuning& tuning) {
  int multiprocessors = 0;
  check(cudaDeviceGetAttribute(&multiprocessors, cudaDevAttrMultiProcessorCount, device),
        "asking for the device's size");
  return {stream, multiprocessors, tuning.block};
}

std::unique_ptr<ComputeDevice> make_workbench(int device, const Launcher& on) {
  return std::make_unique<DeviceWorkbench>(device, on);
}

}  // namespace rastrum::cuda
