#pragma once

// Layers in device memory, handed out by DLPack. A consumer may let go of one while its own streams still
// read it, and DLPack does not say which streams those are. Only a wait for the whole device is then safe.

#include <mutex>

#include "python/casters.hpp"

namespace rastrum::python {

/// Keeps the layers that consumers have let go from being reused, until one wait can serve many of them.
class Quarantine {
 public:
  explicit Quarantine(Device device) : device_(device) {}
  ~Quarantine();
  Quarantine(const Quarantine&) = delete;
  Quarantine& operator=(const Quarantine&) = delete;

  /// Calls CUDA only after close().
  void hold(std::shared_ptr<void> memory, std::size_t bytes);

  /// Before the renderer takes more memory: if much is held, waits and gives it back.
  void make_room();

  /// The renderer has gone, so memory is freed as soon as it is let go.
  void close();

 private:
  void release_from(std::size_t count, std::size_t bytes);

  Device device_;
  std::mutex mutex_;
  std::vector<std::shared_ptr<void>> held_;
  std::size_t bytes_ = 0;
  bool is_closed_ = false;
};

/// Python's DeviceArray wraps it.
struct DeviceLayer {
  std::shared_ptr<void> memory;
  std::size_t bytes;
  std::vector<std::size_t> shape;
  nb::dlpack::dtype type;
  int device;
  std::shared_ptr<Quarantine> quarantine;
};

template <class T>
DeviceLayer device_layer_of(const Image<T>& image, std::optional<std::size_t> views,
                            std::shared_ptr<Quarantine> quarantine) {
  return {{std::make_shared<Image<T>>(image), image.data()},
          image.size().area() * sizeof(T),
          shape_of(image, views),
          nb::dtype<ChannelOf<T>>(),
          image.cuda_device().value(),
          std::move(quarantine)};
}

/// Throws InvalidArgument unless the array is float32 (V, 3) without gaps.
std::span<const glm::vec3> device_positions_of(const nb::ndarray<nb::ro>& array);

void bind_device_layers(nb::module_& module);

}  // namespace rastrum::python
