#pragma once

// A lens's samples, made where they are read.

#include "device/cuda/stream_device.hpp"
#include "raster/cuda/stages.hpp"
#include "raster/sample_tables.hpp"
#include "rastrum/image.hpp"

namespace rastrum::cuda {

class LensTables {
 public:
  explicit LensTables(StreamDevice& device)
      : device_(device),
        pool_([&device](std::size_t bytes) { return device.allocate(bytes, Residence::device); }) {}

  /// The same centres and cells as the host's, with nothing uploaded. It waits once, for their extent.
  Samples make(const Region& region, const rules::Optics& optics);

 private:
  /// Borrows a table that lasts as long as `samples`.
  template <class T>
  T* add_table(Samples& samples, std::size_t count);

  StreamDevice& device_;
  BufferPool pool_;
  DeviceArray<Box> extent_{device_};
};

/// Lets a CUDA device sort samples into cells.
void define_sample_kernels(StreamDevice& device);

}  // namespace rastrum::cuda
