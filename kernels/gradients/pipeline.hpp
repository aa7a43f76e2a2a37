#pragma once

// The differentiable operations as lists of kernels, with the memory that they reuse. As it stands here, this
// is both what CUDA runs and the reference.

#include "gradients/runner.hpp"

namespace rastrum::gradients {

/// The triangles of one view.
struct TriangleRange {
  uint32_t first, count;
};

struct Drawing {
  ProjectedMesh in;
  std::span<const TriangleRange> ranges;  ///< one for each view, or none if each draws all
  const float* previous;  ///< the rast of the layer before, if this is being peeled; else null
  float* rast;
  float* rast_db;  ///< may be null
};

/// The bits of the greatest term that a sum keeps: as many as leave room for all terms.
int32_t bits_for_terms(uint64_t most_terms);
int32_t bits_for_terms(const VertexTerms& terms);

class Pipeline {
 public:
  explicit Pipeline(std::shared_ptr<Runner> runner) : runner_(std::move(runner)) {}
  virtual ~Pipeline() = default;
  Pipeline(const Pipeline&) = delete;
  Pipeline& operator=(const Pipeline&) = delete;

  virtual void run(const Sweep& kernel, uint32_t count);
  virtual void rasterize(const Drawing& drawing);
  virtual void find_twins(Array<Corners> triangles, int32_t* twins);
  virtual void sum_at_vertices(const VertexTerms& terms, const Rows<float>& out);

  /// It lasts until the next call of this.
  ProjectedMesh project(const ClipSpace& space, const IndexedMesh& mesh);

  /// Runs a kernel both times that `length` sums need.
  template <class Body>
  Sums sum(Body body, uint32_t count, size_t length, int32_t bits) {
    body.sums = {scales_.filled(length, 0), totals_.filled(length, 0), bits, true};
    run(body, count);
    body.sums.measuring = false;
    run(body, count);
    return body.sums;
  }

  /// Fills `out` with the sums from `first`.
  void finish(const Sums& sums, std::span<float> out, size_t first = 0);

 private:
  std::shared_ptr<Runner> runner_;
  ComputeDevice& device_ = runner_->device();
  DeviceArray<Vertex> vertices_{device_};
  DeviceArray<Key> keys_{device_};
  DeviceArray<QueuedTriangle> queued_{device_};
  DeviceArray<uint64_t> queue_counter_{device_}, totals_{device_};
  DeviceArray<int32_t> scales_{device_};
  DeviceArray<uint32_t> edge_heads_{device_}, edge_links_{device_};
};

}  // namespace rastrum::gradients
