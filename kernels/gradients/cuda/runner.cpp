#include "backends/cuda.hpp"
#include "device/cuda/stream_device.hpp"
#include "gradients/cuda/kernels.hpp"

namespace rastrum::cuda {
namespace {

using gradients::no_fault;

class DeviceRunner final : public gradients::Runner {
 public:
  /// On the current device.
  DeviceRunner(int device, cudaStream_t stream)
      : device_(device),
        own_stream_(stream == nullptr ? make_stream() : nullptr),
        on_(launcher_of(device, stream == nullptr ? own_stream_.get() : stream, {})),
        compute_(make_workbench(device, on_)),
        fault_(allocate_device(sizeof(int64_t), on_.stream)),
        copy_(allocate_pinned(sizeof(int64_t), on_.stream)) {
    reset_fault();
  }

  ComputeDevice& device() override { return *compute_; }
  void* stream() const override { return on_.stream; }

  void run(const gradients::Sweep& kernel, uint32_t count) override {
    const DeviceScope scope(device_);
    launch_sweep(on_, kernel, count);
  }

  int64_t* fault() override { return static_cast<int64_t*>(fault_.get()); }

  int64_t take_fault(bool wait) override {
    const DeviceScope scope(device_);
    if (wait) {
      start_copy();
      compute_->wait();
    }
    if (is_copying_) {
      const cudaError_t status = cudaEventQuery(copied_.get());
      if (status == cudaErrorNotReady) return no_fault;
      check(status, "running a kernel");
      is_copying_ = false;
      if (const int64_t found = *static_cast<const int64_t*>(copy_.get()); found != no_fault) {
        reset_fault();
        return found;
      }
    }
    if (!wait) start_copy();
    return no_fault;
  }

 private:
  void reset_fault() { fill_bytes(fault_.get(), no_fault & 0xFF, sizeof(int64_t), on_.stream); }

  void start_copy() {
    download(copy_.get(), fault_.get(), sizeof(int64_t), on_.stream);
    check(cudaEventRecord(copied_.get(), on_.stream), "recording an event");
    is_copying_ = true;
  }

  int device_;
  Stream own_stream_;
  Launcher on_;
  std::unique_ptr<ComputeDevice> compute_;
  std::shared_ptr<void> fault_, copy_;
  Event copied_ = make_event();
  bool is_copying_ = false;
};

}  // namespace

std::unique_ptr<gradients::Runner> make_gradient_runner(int device, void* stream) {
  const DeviceScope scope(device);
  return std::make_unique<DeviceRunner>(device, static_cast<cudaStream_t>(stream));
}

}  // namespace rastrum::cuda
