#include "device/cuda/resources.hpp"

#include <pthread.h>

#include <algorithm>
#include <string>

#include "rastrum/error.hpp"

namespace rastrum::cuda {
namespace {

/// The driver's calls for a thread's current context. The runtime hands them out, so that nothing links to
/// the driver. Null where there is none.
struct ContextCalls {
  int (*get)(void**) = nullptr;
  int (*set)(void*) = nullptr;
};

template <class Function>
void find_in_driver(const char* name, Function*& function) {
  void* found = nullptr;
#if CUDART_VERSION >= 12050
  tolerate(cudaGetDriverEntryPointByVersion(name, &found, 12000, cudaEnableDefault));
#else
  tolerate(cudaGetDriverEntryPoint(name, &found, cudaEnableDefault));
#endif
  function = reinterpret_cast<Function*>(found);
}

const ContextCalls& context_calls() {
  static const ContextCalls calls = [] {
    ContextCalls found;
    find_in_driver("cuCtxGetCurrent", found.get);
    find_in_driver("cuCtxSetCurrent", found.set);
    return found;
  }();
  return calls;
}

void* current_context() {
  void* context = nullptr;
  return context_calls().get != nullptr && context_calls().get(&context) == 0 ? context : nullptr;
}

/// Whether this process was forked after the first call to this function. CUDA's contexts do not survive a
/// fork, and a call on one may hang, or disturb the parent.
bool was_forked() {
  static bool forked = false;
  [[maybe_unused]] static const int watching = pthread_atfork(nullptr, nullptr, [] { forked = true; });
  return forked;
}

/// While any stream is being captured, CUDA by default refuses to allocate or free, lest that belong in the
/// graph. Ours does not, so this says so for the calling thread.
class OutsideAnyGraph {
 public:
  OutsideAnyGraph() { exchange(); }
  ~OutsideAnyGraph() { exchange(); }
  OutsideAnyGraph(const OutsideAnyGraph&) = delete;
  OutsideAnyGraph& operator=(const OutsideAnyGraph&) = delete;

 private:
  void exchange() noexcept { tolerate(cudaThreadExchangeStreamCaptureMode(&mode_)); }

  cudaStreamCaptureMode mode_ = cudaStreamCaptureModeRelaxed;
};

/// Owns `handle`, and releases it on its device once `user`, if given, has finished its work.
template <class Handle>
std::shared_ptr<Handle> own(Handle* handle, int device, cudaError_t (*release)(Handle*),
                            cudaStream_t user = nullptr) {
  return {handle, [=](Handle* owned) {
            const DeviceScope scope(device, std::nothrow);
            if (!scope.has_entered()) return;
            const OutsideAnyGraph outside;
            if (user != nullptr) tolerate(cudaStreamSynchronize(user));
            tolerate(release(owned));
          }};
}

std::string version_name(int version) {
  return std::to_string(version / 1000) + "." + std::to_string(version % 1000 / 10);
}

}  // namespace

void check(cudaError_t status, const char* doing) {
  if (status == cudaSuccess) return;
  throw DeviceError(cudaGetErrorName(status),
                    std::string("CUDA failed while ") + doing + ": " + explain(status));
}

std::string explain(cudaError_t status) {
  tolerate(status);
  std::string cause = cudaGetErrorString(status);
  if (status == cudaErrorInsufficientDriver) {
    cause = driver_version() == 0
                ? "there is no NVIDIA driver"
                : "the NVIDIA driver runs up to CUDA " + version_name(driver_version()) +
                      ", and this build needs CUDA " + std::to_string(CUDART_VERSION / 1000) +
                      (CUDART_VERSION / 1000 == 13 ? ", which came with driver 580" : "");
  } else if (status == cudaErrorInitializationError) {
    cause =
        "CUDA cannot start; it never can in a process that was forked after its parent used CUDA, so spawn "
        "workers instead";
  }
  return cause + " (" + cudaGetErrorName(status) + ")";
}

void tolerate(cudaError_t status) noexcept {
  // Taken off the record, or the host program's next check would find it.
  if (status != cudaSuccess) static_cast<void>(cudaGetLastError());
}

int driver_version() {
  int version = 0;
  tolerate(cudaDriverGetVersion(&version));
  return version;
}

int current_device() {
  int device = 0;
  // Without a context the runtime may remember a device that only we had chosen.
  if (current_context() != nullptr) check(cudaGetDevice(&device), "asking for the current device");
  return device;
}

DeviceScope::DeviceScope(int device) {
  check(was_forked() ? cudaErrorInitializationError : enter(device), "choosing the device");
}

DeviceScope::DeviceScope(int device, std::nothrow_t /*tag*/) noexcept : has_entered_(!was_forked()) {
  if (has_entered_) tolerate(enter(device));
}

cudaError_t DeviceScope::enter(int device) noexcept {
  callers_ = current_context();
  int current = -1;
  if (callers_ != nullptr) tolerate(cudaGetDevice(&current));
  has_switched_ = current != device;
  return has_switched_ ? cudaSetDevice(device) : cudaSuccess;
}

DeviceScope::~DeviceScope() {
  if (has_switched_ && context_calls().set != nullptr) context_calls().set(callers_);
}

std::shared_ptr<void> allocate_device(std::size_t bytes, cudaStream_t user) {
  const int device = current_device();
  const OutsideAnyGraph outside;
  void* memory = nullptr;
  check(cudaMalloc(&memory, std::max<std::size_t>(bytes, 1)),
        ("allocating " + std::to_string(bytes) + " bytes").c_str());
  return own(memory, device, cudaFree, user);
}

std::shared_ptr<void> allocate_pinned(std::size_t bytes, cudaStream_t user) {
  const int device = current_device();
  const OutsideAnyGraph outside;
  void* memory = nullptr;
  check(cudaMallocHost(&memory, std::max<std::size_t>(bytes, 1)),
        ("pinning " + std::to_string(bytes) + " bytes").c_str());
  return own(memory, device, cudaFreeHost, user);
}

Stream make_stream() {
  const int device = current_device();
  cudaStream_t stream = nullptr;
  check(cudaStreamCreateWithFlags(&stream, cudaStreamNonBlocking), "making a stream");
  return own(stream, device, cudaStreamDestroy);
}

Event make_event(bool timed) {
  const int device = current_device();
  cudaEvent_t event = nullptr;
  check(cudaEventCreateWithFlags(&event, timed ? cudaEventDefault : cudaEventDisableTiming),
        "making an event");
  return own(event, device, cudaEventDestroy);
}

void run_after(cudaStream_t waiter, cudaStream_t stream, const Event& event) {
  check(cudaEventRecord(event.get(), stream), "recording an event");
  check(cudaStreamWaitEvent(waiter, event.get(), 0), "ordering two streams");
}

void run_as_graph(cudaStream_t stream, const std::function<void()>& enqueue, int times) {
  const int device = current_device();
  const auto end_capture = [&] {
    cudaGraph_t graph = nullptr;
    check(cudaStreamEndCapture(stream, &graph), "capturing a graph");
    return own(graph, device, cudaGraphDestroy);
  };
  check(cudaStreamBeginCapture(stream, cudaStreamCaptureModeGlobal), "starting to capture a graph");
  try {
    enqueue();
  } catch (...) {
    end_capture();
    throw;
  }
  cudaGraphExec_t made = nullptr;
  check(cudaGraphInstantiate(&made, end_capture().get(), 0), "preparing a graph");
  const auto executable = own(made, device, cudaGraphExecDestroy, stream);
  for (int i = 0; i < times; ++i) check(cudaGraphLaunch(executable.get(), stream), "launching a graph");
}

void require_on_device(std::span<const std::byte> memory, int device, const std::string& name) {
  for (const std::byte* end : {&memory.front(), &memory.back()}) {
    cudaPointerAttributes at{};
    check(cudaPointerGetAttributes(&at, end), "asking where an array is");
    if (at.type != cudaMemoryTypeManaged && (at.type != cudaMemoryTypeDevice || at.device != device))
      throw InvalidArgument(name + " must be in the memory of cuda:" + std::to_string(device));
  }
}

void upload(void* device, const void* host, std::size_t bytes, cudaStream_t stream) {
  if (bytes != 0)
    check(cudaMemcpyAsync(device, host, bytes, cudaMemcpyHostToDevice, stream), "copying to the device");
}

void download(void* host, const void* device, std::size_t bytes, cudaStream_t stream) {
  if (bytes != 0)
    check(cudaMemcpyAsync(host, device, bytes, cudaMemcpyDeviceToHost, stream), "copying from the device");
}

void fill_bytes(void* device, int byte, std::size_t bytes, cudaStream_t stream) {
  check(cudaMemsetAsync(device, byte, bytes, stream), "filling memory");
}

}  // namespace rastrum::cuda
