// Streams are queues that run as late as they may.

#include <chrono>
#include <cstring>
#include <deque>
#include <memory>
#include <optional>
#include <utility>

#include "machine.hpp"

namespace emulator {

struct Queue {
  int device = 0;
  bool is_blocking = false;  ///< it and the legacy default stream wait for each other
  std::deque<std::function<void()>> work;
  std::uint64_t finished = 0;
  std::optional<std::vector<std::function<void()>>> captured;  ///< takes the work, while it is there

  std::uint64_t end() const { return finished + work.size(); }

  void run_to(std::uint64_t position) {
    const DeviceAccess access;
    for (; finished < position; ++finished, work.pop_front()) work.front()();
  }
};

using Clock = std::chrono::steady_clock;

}  // namespace emulator

struct CUstream_st {  // NOLINT(readability-identifier-naming): CUDA's name
  std::shared_ptr<emulator::Queue> queue;
};

struct CUevent_st {  // NOLINT(readability-identifier-naming): CUDA's name
  int device = 0;
  bool timed = false;
  std::shared_ptr<emulator::Queue> queue;  ///< null until it is recorded
  std::uint64_t position = 0;
  std::shared_ptr<emulator::Clock::time_point> time;
};

struct CUgraph_st {  // NOLINT(readability-identifier-naming): CUDA's name
  std::vector<std::function<void()>> work;
};

struct CUgraphExec_st : CUgraph_st {};  // NOLINT(readability-identifier-naming): CUDA's name

namespace emulator {
namespace {

int captures = 0;
thread_local cudaStreamCaptureMode capture_mode = cudaStreamCaptureModeGlobal;

std::set<cudaStream_t>& streams() {
  static auto* const live = new std::set<cudaStream_t>;
  return *live;
}

/// The legacy default stream of the current device.
const std::shared_ptr<Queue>& legacy_queue() {
  static auto* const queues = new std::map<int, std::shared_ptr<Queue>>;
  std::shared_ptr<Queue>& queue = (*queues)[current_device()];
  if (!queue) (queue = std::make_shared<Queue>())->device = current_device();
  return queue;
}

const std::shared_ptr<Queue>& shared_queue_of(cudaStream_t stream) {
  current_device();
  if (stream == cudaStreamLegacy) return legacy_queue();
  // What null means depends on how the caller was compiled.
  if (!streams().contains(stream)) fail("the default stream or a destroyed one was used");
  return stream->queue;
}

/// A stream's queue, with the waits that come before anything more on it.
Queue& queue_of(cudaStream_t stream) {
  Queue& queue = *shared_queue_of(stream);
  const auto wait_for = [&](const std::shared_ptr<Queue>& other) {
    if (other->device == queue.device && !other->work.empty())
      queue.work.emplace_back([other, position = other->end()] { other->run_to(position); });
  };
  if (queue.is_blocking) wait_for(legacy_queue());
  if (stream != cudaStreamLegacy) return queue;
  for (cudaStream_t other : streams()) {
    if (other->queue->is_blocking) wait_for(other->queue);
  }
  return queue;
}

void enqueue(cudaStream_t stream, const char* what, std::function<void()> work) {
  Queue& queue = queue_of(stream);
  if (queue.device != current_device())
    fail(std::string(what) + " on a stream of a device that is not current");
  queue.captured ? queue.captured->push_back(std::move(work)) : queue.work.push_back(std::move(work));
  auto& calls = machine().counts.calls;
  if (calls.size() < 100000) calls.push_back({what, current_range(), stream});
}

void wait_on_host(Queue& queue, std::uint64_t position) {
  current_device();
  if (queue.captured) fail("the host waited for a stream that is being captured");
  refuse_during_capture("a wait");
  ++machine().counts.host_waits;
  if (machine().counts.calls.size() < 100000)
    machine().counts.calls.push_back({"wait", current_range(), nullptr});
  queue.run_to(position);
}

void check_limits(const cudaLaunchConfig_t& config, std::size_t argument_bytes) {
  const dim3 block = config.blockDim, grid = config.gridDim;
  if (grid.x == 0 || block.x == 0) fail("a launch has an empty grid or block");
  if (grid.y * grid.z * block.y * block.z != 1) fail("only one-dimensional launches are emulated");
  if (block.x > 1024) fail("a launch has more than 1024 threads a block");
  if (grid.x > INT32_MAX) fail("a launch has more than 2^31 - 1 blocks");
  // All kernels' static shared memory together: stricter than the hardware.
  if (config.dynamicSmemBytes + shared_memory().size() > 48 << 10)
    fail("a launch needs more than 48 KiB of shared memory");
  if (argument_bytes > 4096) fail("a launch has more than 4 KiB of arguments");
}

}  // namespace

void refuse_during_capture(const char* call) {
  if (captures != 0 && capture_mode != cudaStreamCaptureModeRelaxed)
    fail(std::string(call) + " while a stream is being captured");
}

void use_memory(const void* address, std::size_t bytes) {
  const Allocation* allocation = find_allocation(address, bytes);
  if (allocation == nullptr || allocation->device < 0) fail("a copy or a scan reaches outside device memory");
}

cudaError_t query_occupancy() {
  const Lock lock(machine().mutex);
  current_device();
  ++machine().counts.occupancy_queries;
  return cudaSuccess;
}

cudaError_t launch_library(cudaStream_t stream, const std::function<void()>& work) {
  const Lock lock(machine().mutex);
  const cudaError_t status = attempt(cudaErrorLaunchOutOfResources);
  if (status == cudaSuccess) enqueue(stream, "launch", work);
  return status;
}

cudaError_t launch(const cudaLaunchConfig_t& config, void (*call)(const void*), const void* arguments,
                   std::size_t bytes) {
  check_limits(config, bytes);
  Kernel kernel{config, call, std::vector<std::max_align_t>(bytes / sizeof(std::max_align_t) + 1),
                current_device(), current_range()};
  std::memcpy(kernel.arguments.data(), arguments, bytes);
  return launch_library(config.stream, [kernel] { run_kernel(kernel); });
}

}  // namespace emulator

using emulator::Lock, emulator::machine;

cudaError_t cudaMemcpyAsync(void* to, const void* from, std::size_t bytes, cudaMemcpyKind kind,
                            cudaStream_t stream) {
  const Lock lock(machine().mutex);
  const bool to_host = kind == cudaMemcpyDeviceToHost;
  const auto reach_device = [=] { emulator::use_memory(to_host ? from : to, bytes); };
  reach_device();
  if (emulator::shared_queue_of(stream)->captured)
    emulator::fail("a graph would read or write the host's memory each time that it runs");
  machine().counts.uploaded_bytes += to_host ? 0 : bytes;
  emulator::Allocation* pinned = emulator::find_allocation(to_host ? to : from, bytes);
  if (pinned != nullptr && pinned->device >= 0) emulator::fail("a copy takes device memory for the host's");
  if (pinned != nullptr) {
    int& queued = to_host ? pinned->queued_writes : pinned->queued_reads;
    ++queued;
    protect_pinned(*pinned);
    emulator::enqueue(stream, to_host ? "pinned download" : "pinned upload", [=, &queued] {
      reach_device();
      protect_pinned(*pinned, true);
      std::memcpy(to, from, bytes);
      --queued;
      protect_pinned(*pinned);
    });
  } else if (to_host) {
    emulator::enqueue(stream, "pageable download", [=] { std::memcpy(to, from, bytes); });
    return cudaStreamSynchronize(stream);
  } else {
    emulator::enqueue(stream, "pageable upload",
                      [=, staged = std::string(static_cast<const char*>(from), bytes)] {
                        reach_device();
                        staged.copy(static_cast<char*>(to), staged.size());
                      });
  }
  return cudaSuccess;
}

cudaError_t cudaMemsetAsync(void* memory, int value, std::size_t bytes, cudaStream_t stream) {
  const Lock lock(machine().mutex);
  emulator::use_memory(memory, bytes);
  emulator::enqueue(stream, "memset", [=] {
    emulator::use_memory(memory, bytes);
    std::memset(memory, value, bytes);
  });
  return cudaSuccess;
}

cudaError_t cudaDeviceSynchronize() {
  const Lock lock(machine().mutex);
  ++machine().counts.host_waits;
  ++machine().counts.device_waits;
  const int device = emulator::current_device();
  emulator::legacy_queue()->run_to(emulator::legacy_queue()->end());
  for (cudaStream_t stream : emulator::streams()) {
    if (stream->queue->device == device) stream->queue->run_to(stream->queue->end());
  }
  return cudaSuccess;
}

cudaError_t cudaStreamCreateWithFlags(cudaStream_t* stream, unsigned flags) {
  const Lock lock(machine().mutex);
  *stream = new CUstream_st{std::make_shared<emulator::Queue>()};
  (*stream)->queue->device = emulator::current_device();
  (*stream)->queue->is_blocking = (flags & cudaStreamNonBlocking) == 0;
  emulator::streams().insert(*stream);
  ++machine().handles;
  return cudaSuccess;
}

cudaError_t cudaStreamDestroy(cudaStream_t stream) {
  const Lock lock(machine().mutex);
  emulator::shared_queue_of(stream)->run_to(stream->queue->end());
  emulator::streams().erase(stream);
  delete stream;
  --machine().handles;
  return cudaSuccess;
}

cudaError_t cudaStreamSynchronize(cudaStream_t stream) {
  const Lock lock(machine().mutex);
  emulator::Queue& queue = emulator::queue_of(stream);
  emulator::wait_on_host(queue, queue.end());
  return cudaSuccess;
}

cudaError_t cudaStreamWaitEvent(cudaStream_t stream, cudaEvent_t event, unsigned /*flags*/) {
  const Lock lock(machine().mutex);
  if (event->queue)
    emulator::queue_of(stream).work.emplace_back(
        [awaited = *event] { awaited.queue->run_to(awaited.position); });
  return cudaSuccess;
}

cudaError_t cudaEventCreateWithFlags(cudaEvent_t* event, unsigned flags) {
  const Lock lock(machine().mutex);
  *event =
      new CUevent_st{emulator::current_device(), (flags & cudaEventDisableTiming) == 0, nullptr, 0, nullptr};
  ++machine().handles;
  return cudaSuccess;
}

cudaError_t cudaEventDestroy(cudaEvent_t event) {
  const Lock lock(machine().mutex);
  emulator::current_device();
  delete event;
  --machine().handles;
  return cudaSuccess;
}

cudaError_t cudaEventRecord(cudaEvent_t event, cudaStream_t stream) {
  const Lock lock(machine().mutex);
  emulator::Queue& queue = emulator::queue_of(stream);
  if (queue.device != event->device) emulator::fail("an event was recorded on another device's stream");
  if (queue.captured) emulator::fail("an event was recorded on a stream that is being captured");
  event->time = std::make_shared<emulator::Clock::time_point>();
  queue.work.emplace_back([time = event->time] { *time = emulator::Clock::now(); });
  event->queue = emulator::shared_queue_of(stream);
  event->position = queue.end();
  return cudaSuccess;
}

cudaError_t cudaEventQuery(cudaEvent_t event) {
  const Lock lock(machine().mutex);
  emulator::refuse_during_capture("a query");
  return event->queue && event->queue->finished < event->position ? cudaErrorNotReady : cudaSuccess;
}

cudaError_t cudaEventSynchronize(cudaEvent_t event) {
  const Lock lock(machine().mutex);
  if (event->queue) emulator::wait_on_host(*event->queue, event->position);
  return cudaSuccess;
}

cudaError_t cudaEventElapsedTime(float* milliseconds, cudaEvent_t start, cudaEvent_t stop) {
  const Lock lock(machine().mutex);
  for (cudaEvent_t event : {start, stop}) {
    if (!event->timed || !event->queue || event->queue->finished < event->position)
      emulator::fail("an event has no time yet");
  }
  *milliseconds = std::chrono::duration<float, std::milli>(*stop->time - *start->time).count();
  return cudaSuccess;
}

cudaError_t cudaStreamBeginCapture(cudaStream_t stream, cudaStreamCaptureMode /*mode*/) {
  const Lock lock(machine().mutex);
  if (stream == cudaStreamLegacy) emulator::fail("the legacy default stream cannot be captured");
  emulator::queue_of(stream).captured.emplace();
  ++emulator::captures;
  return cudaSuccess;
}

cudaError_t cudaStreamEndCapture(cudaStream_t stream, cudaGraph_t* graph) {
  const Lock lock(machine().mutex);
  *graph = new CUgraph_st{std::exchange(stream->queue->captured, std::nullopt).value()};
  --emulator::captures;
  ++machine().handles;
  return cudaSuccess;
}

cudaError_t cudaStreamIsCapturing(cudaStream_t stream, cudaStreamCaptureStatus* status) {
  const Lock lock(machine().mutex);
  *status = emulator::shared_queue_of(stream)->captured ? cudaStreamCaptureStatusActive
                                                        : cudaStreamCaptureStatusNone;
  return cudaSuccess;
}

cudaError_t cudaThreadExchangeStreamCaptureMode(cudaStreamCaptureMode* mode) {
  std::swap(*mode, emulator::capture_mode);
  return cudaSuccess;
}

cudaError_t cudaGraphInstantiate(cudaGraphExec_t* executable, cudaGraph_t graph,
                                 unsigned long long /*flags*/) {
  const Lock lock(machine().mutex);
  *executable = new CUgraphExec_st{*graph};
  ++machine().handles;
  return cudaSuccess;
}

cudaError_t cudaGraphLaunch(cudaGraphExec_t executable, cudaStream_t stream) {
  const Lock lock(machine().mutex);
  emulator::enqueue(stream, "graph", [work = executable->work] {
    for (const std::function<void()>& step : work) step();
  });
  return cudaSuccess;
}

cudaError_t cudaGraphDestroy(cudaGraph_t graph) {
  const Lock lock(machine().mutex);
  delete graph;
  --machine().handles;
  return cudaSuccess;
}

cudaError_t cudaGraphExecDestroy(cudaGraphExec_t executable) {
  const Lock lock(machine().mutex);
  delete executable;
  --machine().handles;
  return cudaSuccess;
}
