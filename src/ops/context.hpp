#pragma once

// What the operations share: checks of their arrays, scratch memory, and sums.

#include <mutex>
#include <set>

#include "gradients/runner.hpp"
#include "rastrum/error.hpp"
#include "rastrum/ops.hpp"
#include "runtime/memory.hpp"
#include "runtime/parallel.hpp"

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
  explicit Impl(const ContextOptions& options);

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
  const rules::Vertex* project(const gradients::ClipSpace& space, const Shape& pos);
  /// On the device. It is sent again only when it changes.
  const std::int32_t* share_channels(const std::vector<std::int32_t>& channels);
  void raise_fault(bool wait);

  void run(const gradients::Sweep& sweep, std::uint32_t count) {
    if (count != 0) runner->run(sweep, count);
  }

  /// Runs a sweep both times that `length` sums need. No sum may get more than `most_terms`.
  template <class Body>
  gradients::Sums sum(Body body, std::uint32_t count, std::size_t length, std::uint64_t most_terms) {
    body.sums = start_sums(length, most_terms);
    run(body, count);
    body.sums.measuring = false;
    run(body, count);
    return body.sums;
  }

  /// Fills `out` with the sums from `first`.
  void finish(const gradients::Sums& sums, const Output& out, std::size_t first = 0);

  DeviceInfo device;
  std::shared_ptr<gradients::Runner> runner;
  Workbench& bench = runner->bench();
  BufferPool pool;
  BenchArray<rules::Key> keys{bench};
  BenchArray<gradients::LargeTriangle> queued{bench};
  BenchArray<std::uint64_t> queue_counter{bench};
  BenchArray<std::uint32_t> edge_heads{bench}, edge_links{bench};

 private:
  void require_memory(const std::string& name, const void* data, const Shape& shape);
  gradients::Sums start_sums(std::size_t length, std::uint64_t most_terms);

  ThreadPool threads_;
  std::mutex mutex_;
  BenchArray<rules::Vertex> vertices_{bench};
  BenchArray<std::int32_t> scales_{bench}, channels_{bench};
  BenchArray<std::uint64_t> totals_{bench};
  std::vector<std::int32_t> shared_channels_;
  std::set<std::pair<std::uint32_t, std::uint32_t>> seen_counts_;  ///< of triangles and vertices
};

inline std::uint32_t run_count(const gradients::Images& images) {
  return static_cast<std::uint32_t>(divide_up(images.pixel_count(), gradients::run_length));
}

}  // namespace rastrum::ops
