#pragma once

// What the operations share: checks of their arrays, scratch memory, and sums.

#include <mutex>
#include <set>

#include "device/device_array.hpp"
#include "device/memory.hpp"
#include "device/parallel.hpp"
#include "gradients/operations.hpp"
#include "ops/factory.hpp"
#include "rastrum/error.hpp"

namespace rastrum::ops {

using Shape = std::vector<std::int64_t>;

/// A side of a shape that is asked for: a length, or the letter of one that is free.
struct Side {
  Side(std::int64_t fixed) : length(fixed) {}
  Side(const char* name) : letter(name) {}

  std::int64_t length = 0;
  const char* letter = nullptr;
};
using Pattern = std::vector<Side>;

inline Pattern exactly(const Shape& shape) { return {shape.begin(), shape.end()}; }
inline Pattern pixels_of(const gradients::Images& images, Side channels) {
  return {images.views, images.height, images.width, channels};
}

/// Throws InvalidArgument unless it fits one of them.
void require_shape(const std::string& name, const Shape& shape, std::initializer_list<Pattern> patterns);

/// Of an array that has been checked.
std::size_t length_of(const Shape& shape);

/// The product of some lengths. Throws LimitError from 2^31.
std::uint32_t count_of(const std::string& name, const char* what, std::span<const std::int64_t> lengths);

/// From three lengths, of which the last two are sides.
gradients::Images images_of(const std::string& name, std::span<const std::int64_t> lengths);

class Context::Impl {
 public:
  explicit Impl(const ContextOptions& options, const EngineOptions& inner = {});

  /// One call at a time, on the context's threads.
  void take_turn(const std::function<void()>& work);

  /// An array's memory, once it is known to fit one of the patterns and to be on the device.
  template <class T>
  T* checked(const std::string& name, const Tensor<T>& array, std::initializer_list<Pattern> patterns) {
    require_shape(name, array.shape, patterns);
    require_memory(name, array.data, array.shape);
    return array.data;
  }

  /// The same, or null if it is left out.
  template <class T>
  T* if_given(const std::string& name, const Tensor<T>& array, const Pattern& pattern) {
    return array.is_given() ? checked(name, array, {pattern}) : nullptr;
  }

  gradients::Rast rast_of(const Input& rast);
  gradients::Attributes attributes_of(const Interpolation& in);
  gradients::Sampler sampler_of(const Sampling& in);
  gradients::LevelPair levels_of(const std::string& fine_name, const Input& fine,
                                 const std::string& coarse_name, const Input& coarse);
  /// Without its silhouettes.
  gradients::Blending blending_of(const Antialiasing& in);
  /// `vertices` has been checked, and is (V, C), or (B or 1, V, C). This checks the indices.
  gradients::IndexedMesh mesh_of(const Indices& tri, const std::string& name, const Shape& vertices);

  gradients::ClipSpace space_of(const Input& pos, const gradients::Images& images);
  /// On the device, until the next call.
  const std::int32_t* share_channels(const std::vector<std::int32_t>& channels);
  void raise_fault(bool wait);

  /// Runs the vertex stage. The result lasts until the next call.
  gradients::ProjectedMesh project(const gradients::ClipSpace& space, const gradients::IndexedMesh& mesh);

  DeviceInfo info;
  std::unique_ptr<ComputeDevice> device;
  BufferPool pool;

 private:
  void require_memory(const std::string& name, const void* data, const Shape& shape);

  ThreadPool threads_;
  std::mutex mutex_;
  DeviceArray<std::int32_t> channels_{*device};
  DeviceArray<rules::PackedVertex> vertices_{*device};
  std::set<std::pair<std::uint32_t, std::uint32_t>> seen_counts_;  ///< of triangles and vertices
};

/// An array that has been checked, as a row for all but its last side. It may be left out.
template <class T>
gradients::Rows<T> rows_of(const std::string& name, const Tensor<T>& array) {
  if (!array.is_given()) return {};
  return {array.data, count_of(name, "rows", std::span(array.shape).first(array.shape.size() - 1)),
          static_cast<std::uint32_t>(array.shape.back())};
}

}  // namespace rastrum::ops
