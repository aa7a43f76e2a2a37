#include "backends/cuda/devices.hpp"

#include <string>

#include "backends/cuda.hpp"
#include "gradients/cuda/kernels.hpp"
#include "gradients/operations.hpp"
#include "lift/cuda/kernels.hpp"
#include "raster/cuda/lens.hpp"
#include "raster/cuda/rasterizer.hpp"

namespace rastrum::cuda {
namespace {

/// Without a driver this is an error, not zero devices.
cudaError_t count_devices(int& count) {
  const cudaError_t status = cudaGetDeviceCount(&count);
  return status == cudaSuccess && count == 0 ? cudaErrorNoDevice : status;
}

DeviceInfo describe(int index) {
  cudaDeviceProp p{};
  if (const cudaError_t status = cudaGetDeviceProperties(&p, index); status != cudaSuccess) {
    return {Device::cuda(index), false, explain(status)};
  }
  const bool supported = p.major * 10 + p.minor >= 75;
  return {Device::cuda(index), supported,
          std::string(p.name) + ", sm_" + std::to_string(p.major * 10 + p.minor) + ", " +
              std::to_string(p.multiProcessorCount) + " multiprocessors, " +
              std::to_string(p.totalGlobalMem >> 20) + " MiB" + (supported ? "" : ": older than sm_75")};
}

[[noreturn]] void refuse(cudaError_t status, const std::string& cause) {
  throw DeviceError(cudaGetErrorName(status), "CUDA cannot be used: " + cause);
}

}  // namespace

std::vector<DeviceInfo> list_devices() {
  int count = 0;
  if (const cudaError_t status = count_devices(count); status != cudaSuccess)
    return {{Device::cuda(), false, explain(status)}};
  std::vector<DeviceInfo> all(count);
  for (int index = 0; index < count; ++index) all[index] = describe(index);
  return all;
}

DeviceInfo open_device(int index) {
  int count = 0;
  if (const cudaError_t status = count_devices(count); status != cudaSuccess) refuse(status, explain(status));
  if (index < 0) index = current_device();
  if (index >= count)
    refuse(cudaErrorInvalidDevice,
           "there is no device " + std::to_string(index) + ", only " + std::to_string(count));
  DeviceInfo info = describe(index);
  if (!info.available) refuse(cudaErrorInvalidDevice, info.description);
  const DeviceScope scope(index);
  std::size_t free = 0, total = 0;
  if (const cudaError_t status = cudaMemGetInfo(&free, &total); status != cudaSuccess)
    refuse(status, explain(status));
  probe_kernels();
  return info;
}

std::unique_ptr<StreamDevice> make_stream_device(int index, void* stream, const Tuning& tuning) {
  auto device = std::make_unique<StreamDevice>(index, stream, tuning.cuda.block);
  define_sample_kernels(*device);
  lift::define_cuda_kernels(*device);
  gradients::define_cuda_kernels(*device);
  gradients::define_operations(
      *device, [rasterizer = std::make_shared<Rasterizer>(*device, tuning)](const ClipList& list, Key* keys) {
        rasterizer->rasterize(list, keys);
      });
  return device;
}

std::unique_ptr<ComputeDevice> make_device(int index, void* stream, const Tuning& tuning,
                                           const ScratchLender& lender) {
  std::unique_ptr<StreamDevice> device = make_stream_device(index, stream, tuning);
  device->borrow_scratch_from(lender);
  return device;
}

void replay_from_graph(int device, void* stream, const std::function<void()>& enqueue) {
  const DeviceScope scope(device);
  run_as_graph(static_cast<cudaStream_t>(stream), enqueue, 2);
}

bool has_driver() { return driver_version() != 0; }

void synchronize(int device) {
  const DeviceScope scope(device);
  check(cudaDeviceSynchronize(), "waiting for the device");
}

}  // namespace rastrum::cuda
