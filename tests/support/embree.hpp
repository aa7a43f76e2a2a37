#pragma once

#include <memory>
#include <vector>

#include "rastrum/rastrum.hpp"

namespace rastrum::support {

/// Embree, as an oracle and as a peer: coherent packets of 4 x 4 rays, or 4 x 2 without AVX-512, on all
/// cores.
class EmbreeTracer {
 public:
  struct Options {
    bool robust = false;        ///< watertight, and slower
    bool high_quality = false;  ///< splits long triangles: a slower build for faster rays
  };

  /// Builds the hierarchy. Several instances share their meshes' own.
  EmbreeTracer(const Scene& scene, const Options& options);
  ~EmbreeTracer();
  EmbreeTracer(const EmbreeTracer&) = delete;
  EmbreeTracer& operator=(const EmbreeTracer&) = delete;

  /// Fills the frame's depth and ids, making them if they are empty. A lens's rays are worked out once.
  void trace(const Camera& camera, Frame& frame);

  /// The same, with the views shared among the threads.
  void trace(std::span<const Camera> cameras, std::vector<Frame>& frames);

  /// Whether a shadow ray from each point reaches `eye`. Each starts this fraction of the way out, so as to
  /// leave its own surface.
  std::vector<std::uint8_t> reach(std::span<const glm::vec3> points, const glm::dvec3& eye,
                                  float offset = 1e-5F) const;

 private:
  struct State;
  std::unique_ptr<State> state_;
};

}  // namespace rastrum::support
