// The CUDA back end of a build without the toolkit.

#include "backends/cuda.hpp"

namespace rastrum::cuda {
namespace {

constexpr const char* reason = "this build of rastrum has no CUDA back end";

[[noreturn]] void refuse() {
  throw DeviceError("cudaErrorNotSupported", std::string("CUDA cannot be used: ") + reason);
}

}  // namespace

std::vector<DeviceInfo> list_devices() { return {{Device::cuda(), false, reason}}; }

DeviceInfo open_device(int /*index*/) { refuse(); }

std::unique_ptr<Backend> make_backend(SceneData& /*scene*/, const Tuning& /*tuning*/, int /*device*/,
                                      const RendererOptions& /*options*/) {
  refuse();
}

std::unique_ptr<ComputeDevice> make_device(int /*index*/, void* /*stream*/, const Tuning& /*tuning*/,
                                           const ScratchLender& /*lender*/) {
  refuse();
}

void replay_from_graph(int /*device*/, void* /*stream*/, const std::function<void()>& /*enqueue*/) {
  refuse();
}

bool has_driver() { return false; }

void synchronize(int /*device*/) { refuse(); }

}  // namespace rastrum::cuda
