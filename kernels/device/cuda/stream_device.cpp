#include "device/cuda/stream_device.hpp"

#include <cstring>

#include "device/cuda/scan.hpp"
#include "rastrum/error.hpp"

namespace rastrum::cuda {
namespace {

/// A download of up to this many bytes goes through pinned memory, which spares the driver a wait of its own.
constexpr std::size_t small_download = 64;

}  // namespace

StreamDevice::StreamDevice(int index, void* stream, int block) : index_(index) {
  const DeviceScope scope(index_);
  if (stream == nullptr) own_stream_ = make_stream();
  launcher_ = {stream == nullptr ? own_stream_.get() : static_cast<cudaStream_t>(stream), 0, block};
  check(cudaDeviceGetAttribute(&launcher_.multiprocessors, cudaDevAttrMultiProcessorCount, index),
        "asking for the device's size");
  small_copy_.reserve(small_download);
}

std::shared_ptr<void> StreamDevice::allocate(std::size_t bytes, Residence residence) {
  if (residence == Residence::device && lender_) {
    void* memory = borrowed_.emplace_back(lender_(std::max<std::size_t>(bytes, 1))).get();
    if (memory == nullptr) throw InvalidArgument("allocate_scratch has returned no memory");
    return {std::shared_ptr<void>(), memory};
  }
  const DeviceScope scope(index_);
  const std::size_t counted = residence == Residence::budgeted ? bytes : 0;
  if (counted != 0 && budget_ && budgeted_bytes() + counted > budget_()) throw OverBudget();
  std::shared_ptr<void> memory =
      (residence == Residence::pinned ? allocate_pinned : allocate_device)(bytes, stream());
  *budgeted_bytes_ += counted;
  // Releasing the memory waits for the stream, so the block keeps that alive until then.
  std::shared_ptr<void> block{
      memory.get(), [stream = own_stream_, memory, total = budgeted_bytes_, counted](void*) mutable {
        memory.reset();
        stream.reset();
        *total -= counted;
      }};
  if (residence == Residence::device) {
    if (own_scratch_.size() == own_scratch_.capacity())
      std::erase_if(own_scratch_, [](const auto& own) { return own.expired(); });
    own_scratch_.push_back(block);
    if (is_capturing_) kept_for_graphs_.insert(block);
  }
  return block;
}

void StreamDevice::begin_call() {
  const DeviceScope scope(index_);
  cudaStreamCaptureStatus status = cudaStreamCaptureStatusNone;
  check(cudaStreamIsCapturing(stream(), &status), "asking whether the stream is being captured");
  is_capturing_ = status != cudaStreamCaptureStatusNone;
  if (!is_capturing_) return;
  for (const std::weak_ptr<void>& own : own_scratch_) kept_for_graphs_.insert(own.lock());
}

void StreamDevice::end_call() noexcept {
  is_capturing_ = false;
  if (borrowed_.empty()) return;
  borrowed_.clear();
  ++scratch_epoch_;
}

void StreamDevice::fill(void* memory, int byte, std::size_t bytes) {
  const DeviceScope scope(index_);
  fill_bytes(memory, byte, bytes, stream());
}

void StreamDevice::upload(void* memory, const void* host, std::size_t bytes) {
  const DeviceScope scope(index_);
  cuda::upload(memory, host, bytes, stream());
}

void StreamDevice::download(void* host, const void* memory, std::size_t bytes) {
  const DeviceScope scope(index_);
  const bool is_small = bytes != 0 && bytes <= small_download;
  cuda::download(is_small ? small_copy_.data() : host, memory, bytes, stream());
  wait();
  if (is_small) std::memcpy(host, small_copy_.data(), bytes);
}

void StreamDevice::require_on_device(std::span<const std::byte> memory, const std::string& name) {
  const DeviceScope scope(index_);
  cuda::require_on_device(memory, index_, name);
}

void StreamDevice::scan(std::uint32_t* counts, std::uint32_t length) {
  const DeviceScope scope(index_);
  scan_counts(
      stream(), [&](std::size_t bytes) { return scan_scratch_.reserve(bytes); }, counts, length);
}

void StreamDevice::wait() {
  const DeviceScope scope(index_);
  check(cudaStreamSynchronize(stream()), "running a kernel");
}

std::int64_t* StreamDevice::fault_word() {
  if (is_capturing_) return unread_fault_.reserve(1);
  if (!fault_copied_) {
    const DeviceScope scope(index_);
    fault_copy_.reserve(1);
    fault_.filled(1, no_fault & 0xFF);
    fault_copied_ = make_event();
  }
  return fault_.data();
}

void StreamDevice::start_fault_copy() {
  const std::int64_t* word = fault_word();
  cuda::download(fault_copy_.data(), word, sizeof *word, stream());
  check(cudaEventRecord(fault_copied_.get(), stream()), "recording an event");
  is_copying_fault_ = true;
}

std::int64_t StreamDevice::take_fault(bool may_wait) {
  if (is_capturing_) return no_fault;
  const DeviceScope scope(index_);
  if (may_wait) {
    start_fault_copy();
    wait();
  }
  // Look at the last copy, if it has arrived.
  if (is_copying_fault_) {
    const cudaError_t status = cudaEventQuery(fault_copied_.get());
    if (status == cudaErrorNotReady) return no_fault;
    check(status, "running a kernel");
    is_copying_fault_ = false;
    if (const std::int64_t found = *fault_copy_.data(); found != no_fault) {
      fault_.filled(1, no_fault & 0xFF);
      return found;
    }
  }
  // Leave a copy on its way, for a later call to look at.
  if (!may_wait) start_fault_copy();
  return no_fault;
}

}  // namespace rastrum::cuda
