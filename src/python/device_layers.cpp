#include "python/device_layers.hpp"

#include <utility>

namespace rastrum::python {

Quarantine::~Quarantine() { close(); }

void Quarantine::hold(std::shared_ptr<void> memory, std::size_t bytes) {
  std::unique_lock lock(mutex_);
  held_.push_back(std::move(memory));
  bytes_ += bytes;
  const bool is_closed = is_closed_;
  lock.unlock();
  if (is_closed) release_from(1, SIZE_MAX);
}

void Quarantine::make_room() { release_from(16, std::size_t{128} << 20); }

void Quarantine::close() {
  std::unique_lock lock(mutex_);
  is_closed_ = true;
  lock.unlock();
  release_from(1, SIZE_MAX);
}

void Quarantine::release_from(std::size_t count, std::size_t bytes) {
  std::unique_lock lock(mutex_);
  if (held_.size() < count && bytes_ < bytes) return;
  const std::vector<std::shared_ptr<void>> released = std::exchange(held_, {});
  bytes_ = 0;
  lock.unlock();
  try {
    device_.synchronize();
  } catch (const DeviceError&) {  // a lost context has no work left
  }
}

std::span<const glm::vec3> device_positions_of(const nb::ndarray<nb::ro>& array) {
  if (array.dtype() != nb::dtype<float>() || array.ndim() != 2 || array.shape(1) != 3)
    throw InvalidArgument("vertices on a CUDA device must be float32 of shape (V, 3)");
  if (array.stride(1) != 1 || (array.shape(0) > 1 && array.stride(0) != 3))
    throw InvalidArgument("vertices on a CUDA device must be contiguous");
  return {static_cast<const glm::vec3*>(array.data()), array.shape(0)};
}

void bind_device_layers(nb::module_& module) {
  nb::class_<DeviceLayer>(module, "DeviceLayer")
      .def("__dlpack_device__",
           [](const DeviceLayer& layer) { return std::pair(nb::device::cuda::value, layer.device); })
      .def("__dlpack__", [](const DeviceLayer& layer, const nb::kwargs& keywords) {
        const std::shared_ptr<void> loan(
            nullptr, [layer](void*) { layer.quarantine->hold(layer.memory, layer.bytes); });
        const nb::ndarray<nb::array_api> array(layer.memory.get(), layer.shape.size(), layer.shape.data(),
                                               keep(loan), nullptr, layer.type, nb::device::cuda::value,
                                               layer.device);
        return nb::cast(array).attr("__dlpack__")(**keywords);
      });
}

}  // namespace rastrum::python
