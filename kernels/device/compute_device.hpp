#pragma once

// The device layer: where memory lives and parallel loops run. It is the host's threads, or a CUDA stream.
//
// A *kernel* is a plain struct whose `operator()(index, atomics)` does the work of one index. Indices run in
// any order, and the same text is compiled for every processor. An *operation* is any other struct that
// describes some work, which a device does with several kernels or with code of its own. A device is told how
// to do each of them when it is made, so a processor can replace the general form by a faster one.

#include <cstdint>
#include <exception>
#include <functional>
#include <memory>
#include <span>
#include <string>
#include <typeindex>
#include <unordered_map>

namespace rastrum {

/// The operation that calls a kernel with each index below `count`.
template <class Kernel>
struct ForEach {
  const Kernel& kernel;
  std::uint32_t count;
};

/// Names the kernels of a module, so that each kind of device can compile all of them.
template <class... Kernels>
struct KernelList {};

enum class Residence {
  device,    ///< scratch, which lasts only for the current call if the device borrows it
  lasting,   ///< always the device's own
  budgeted,  ///< the same, but it counts against the memory budget, where the device has one
  pinned,    ///< host memory that the device can copy to and from while it runs kernels
};

/// The memory budget has no room for an allocation. The work can still be done on the host.
class OverBudget : public std::exception {
 public:
  const char* what() const noexcept override { return "the memory budget is spent"; }
};

/// Returns device memory, which may be reused in the order of the stream once it is let go.
using ScratchLender = std::function<std::shared_ptr<void>(std::size_t)>;

/// The value of a device's fault word while no kernel has lowered it.
inline constexpr std::int64_t no_fault = 0x7F7F7F7F7F7F7F7F;

/// Calls take effect in the order in which they are made. Only download() and wait() have certainly finished
/// when they return. On CUDA, any call may throw DeviceError.
class ComputeDevice {
 public:
  ComputeDevice() = default;
  virtual ~ComputeDevice() = default;
  ComputeDevice(const ComputeDevice&) = delete;
  ComputeDevice& operator=(const ComputeDevice&) = delete;

  virtual bool is_host() const = 0;
  /// The cudaStream_t on which the device works, or null on the host.
  virtual void* cuda_stream() const = 0;

  /// Returns uninitialised memory. Releasing it first waits for the work that may still use it. Throws
  /// OverBudget.
  virtual std::shared_ptr<void> allocate(std::size_t bytes, Residence residence) = 0;
  virtual void fill(void* memory, int byte, std::size_t bytes) = 0;
  /// `host` must stay as it is until the next wait.
  virtual void upload(void* memory, const void* host, std::size_t bytes) = 0;
  /// The same for a few whole words, which are read before it returns. A CUDA graph keeps them.
  virtual void post(void* memory, const void* host, std::size_t bytes) { upload(memory, host, bytes); }
  virtual void download(void* host, const void* memory, std::size_t bytes) = 0;
  /// Throws InvalidArgument, which mentions `name`, unless `memory` is CUDA memory that this device can read.
  virtual void require_on_device(std::span<const std::byte> memory, const std::string& name) = 0;

  /// Replaces each count by the sum of the counts up to and including it.
  virtual void scan(std::uint32_t* counts, std::uint32_t length) = 0;
  virtual void wait() = 0;

  /// A word in the device's memory, which a kernel lowers from `no_fault` to report bad input.
  virtual std::int64_t* fault_word() = 0;
  /// Returns the fault word and resets it. Unless it may wait, CUDA returns the word as some earlier call
  /// left it.
  virtual std::int64_t take_fault(bool may_wait) = 0;

  /// These two enclose each call of a user who may lend the scratch memory, or capture the work in a graph.
  virtual void begin_call() {}
  virtual void end_call() noexcept {}
  /// Scratch memory is gone once this has changed.
  virtual std::uint64_t scratch_epoch() const { return 0; }

  template <class Kernel>
  void for_each(std::uint32_t count, const Kernel& kernel) {
    if (count != 0) run(ForEach<Kernel>{kernel, count});
  }

  /// The operation must have been defined for this device.
  template <class Operation>
  void run(const Operation& operation) {
    operations_.at(typeid(Operation))(&operation);
  }

  /// Says how this device does an operation, in place of any earlier definition. The device keeps `form`, and
  /// with it whatever scratch memory that holds.
  template <class Operation, class Form>
  void define(Form form) {
    operations_[typeid(Operation)] = [form = std::move(form)](const void* operation) {
      form(*static_cast<const Operation*>(operation));
    };
  }

  /// Defines several operations by one object, which has an operator() for each.
  template <class... Operations, class Forms>
  void define_all(const std::shared_ptr<Forms>& forms) {
    (define<Operations>([forms](const Operations& operation) { (*forms)(operation); }), ...);
  }

 private:
  std::unordered_map<std::type_index, std::function<void(const void*)>> operations_;
};

}  // namespace rastrum
