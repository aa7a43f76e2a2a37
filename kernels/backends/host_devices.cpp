#include "backends/host_devices.hpp"

#include "device/host_device.hpp"
#include "gradients/operations.hpp"
#include "lift/kernels.hpp"
#include "raster/cell_sort.hpp"
#include "raster/reference/rasterizer.hpp"

namespace rastrum {

std::unique_ptr<ComputeDevice> make_reference_device() {
  std::unique_ptr<ComputeDevice> device = make_host_device();
  define_host_kernels(*device, SampleKernels{});
  lift::define_kernels(*device);
  gradients::define_kernels(*device);
  gradients::define_operations(
      *device, [](const ClipList& list, rules::Key* keys) { reference::rasterize(list, keys); });
  return device;
}

std::unique_ptr<ComputeDevice> make_cpu_device(const Tuning& tuning) {
  std::unique_ptr<ComputeDevice> device = make_reference_device();
  lift::define_simd_kernels(*device);
  gradients::define_simd_operations(*device, tuning);
  return device;
}

}  // namespace rastrum
