#include "rastrum/device.hpp"

#include <charconv>

#include "backends/cpu.hpp"
#include "backends/cuda.hpp"

namespace rastrum {

Device Device::parse(std::string_view name) {
  if (name == "auto") return {};
  if (name == "cpu") return cpu();
  if (name == "cuda") return cuda();
  if (constexpr std::string_view prefix = "cuda:"; name.starts_with(prefix)) {
    int index = -1;
    const char* end = name.data() + name.size();
    if (std::from_chars(name.data() + prefix.size(), end, index).ptr == end && index >= 0) return cuda(index);
  }
  throw InvalidArgument("device must be auto, cpu, cuda or cuda:N, not '" + std::string(name) + "'");
}

std::string Device::name() const {
  if (kind != Kind::cuda) return kind == Kind::cpu ? "cpu" : "auto";
  return index < 0 ? "cuda" : "cuda:" + std::to_string(index);
}

void Device::synchronize() const {
  if (kind == Kind::cuda) cuda::synchronize(index < 0 ? cuda::open_device(index).device.index : index);
}

std::vector<DeviceInfo> devices() {
  std::vector<DeviceInfo> all = cuda::list_devices();
  all.insert(all.begin(), cpu::describe());
  return all;
}

const char* version() noexcept { return RASTRUM_VERSION; }

}  // namespace rastrum
