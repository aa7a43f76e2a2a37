#pragma once

// The device layer on a CUDA stream.

#include <atomic>
#include <set>

#include "device/cuda/launcher.hpp"
#include "device/cuda/resources.hpp"
#include "device/device_array.hpp"
#include "device/tuning.hpp"

namespace rastrum::cuda {

/// Each call makes its GPU current for as long as it lasts.
class StreamDevice final : public ComputeDevice {
 public:
  /// It works on `stream`, which must outlive all its memory, or on a stream of its own if that is null.
  /// `block` is the number of threads in a block of its kernels.
  StreamDevice(int index, void* stream, int block = CudaTuning::largest_block);

  int index() const { return index_; }
  const Launcher& launcher() const { return launcher_; }
  cudaStream_t stream() const { return launcher_.stream; }

  /// `most_bytes` says how much budgeted memory there may be at the time of each allocation.
  void set_budget(std::function<std::size_t()> most_bytes) { budget_ = std::move(most_bytes); }
  std::size_t budgeted_bytes() const { return *budgeted_bytes_; }

  /// From now on, the scratch memory of each call is borrowed, and given back at its end.
  void borrow_scratch_from(ScratchLender lender) { lender_ = std::move(lender); }

  bool is_host() const override { return false; }
  void* cuda_stream() const override { return stream(); }
  std::shared_ptr<void> allocate(std::size_t bytes, Residence residence) override;
  void fill(void* memory, int byte, std::size_t bytes) override;
  void upload(void* memory, const void* host, std::size_t bytes) override;
  void post(void* memory, const void* host, std::size_t bytes) override;
  void download(void* host, const void* memory, std::size_t bytes) override;
  void require_on_device(std::span<const std::byte> memory, const std::string& name) override;
  void scan(std::uint32_t* counts, std::uint32_t length) override;
  void wait() override;
  std::int64_t* fault_word() override;
  std::int64_t take_fault(bool may_wait) override;
  void begin_call() override;
  void end_call() noexcept override;
  std::uint64_t scratch_epoch() const override { return scratch_epoch_; }

 private:
  void start_fault_copy();

  int index_;
  Stream own_stream_;
  Launcher launcher_{};
  std::function<std::size_t()> budget_;
  /// Blocks may outlive the device, and be released on any thread.
  std::shared_ptr<std::atomic<std::size_t>> budgeted_bytes_ = std::make_shared<std::atomic<std::size_t>>(0);
  ScratchLender lender_;
  std::vector<std::shared_ptr<void>> borrowed_;  ///< by the current call
  std::uint64_t scratch_epoch_ = 0;
  bool is_capturing_ = false;  ///< during the current call
  /// A graph may run at any later time, so the scratch that the device has during a capture is kept.
  std::set<std::shared_ptr<void>> kept_for_graphs_;
  std::vector<std::weak_ptr<void>> own_scratch_;  ///< all that is alive, and some that is gone
  DeviceArray<char> scan_scratch_{*this};
  DeviceArray<std::int64_t> fault_{*this, Residence::lasting}, fault_copy_{*this, Residence::pinned};
  DeviceArray<std::int64_t> unread_fault_{*this};  ///< stands in for the fault word in a graph
  DeviceArray<std::byte> small_copy_{*this, Residence::pinned};
  Event fault_copied_;
  bool is_copying_fault_ = false;
};

}  // namespace rastrum::cuda
