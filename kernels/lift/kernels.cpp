#include "lift/kernels.hpp"

#include "device/host_device.hpp"

namespace rastrum::lift {

void define_kernels(ComputeDevice& host) { define_host_kernels(host, Kernels{}); }

}  // namespace rastrum::lift
