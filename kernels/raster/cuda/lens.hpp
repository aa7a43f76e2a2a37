#pragma once

// A lens's samples, made where they are read.

#include "device/cuda/resources.hpp"
#include "raster/cuda/stages.hpp"
#include "raster/sample_tables.hpp"
#include "rastrum/image.hpp"

namespace rastrum::cuda {

class LensTables {
 public:
  explicit LensTables(const Launcher& on)
      : on_(on), pool_([stream = on.stream](std::size_t bytes) { return allocate_device(bytes, stream); }) {}

  /// The same centres and cells as the host's, with nothing uploaded. It waits once, for their extent.
  Samples make(Size size, const rules::Optics& optics);

 private:
  /// Borrows a table that lasts as long as `samples`.
  template <class T>
  T* add_table(Samples& samples, std::size_t count);

  Launcher on_;
  BufferPool pool_;
  Scratch scan_;
  Readback<Box> extent_;
};

}  // namespace rastrum::cuda
