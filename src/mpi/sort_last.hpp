#pragma once

// Sort-last parallel rendering (Molnar et al., "A sorting classification of parallel rendering", 1994).

#include "mpi/portion.hpp"
#include "mpi/timing.hpp"
#include "render/engine.hpp"

namespace rastrum::mpi {

/// The ranks' keys are merged by their minimum. Each rank then shades the pixels that its own triangles won,
/// and the leader gathers the layers.
class SortLast final : public Compositor {
 public:
  /// `world` and `portion` must outlive it. Every view must be drawn with options like `drawing`.
  SortLast(const World& world, const Portion& portion, const RenderOptions& drawing)
      : world_(world),
        portion_(portion),
        wants_normals_(wants_smooth_normals(drawing)),
        shows_through_(shows_through(drawing)) {}

  void prepare(SceneData& scene) override;
  void renumber(Batch& batch) override;
  Output draw(const SceneData& scene, const Batch& batch, HostKeys& keys, BufferPool& pool) override;

  const Times& times() const { return times_; }

 private:
  void share_normals(SceneData& scene) const;
  void resolve_own(const rules::Uniforms& uniforms, const rules::Targets& targets,
                   const rules::Key* keys) const;
  void gather(const Batch& batch, const Output& output, rules::ColorSum* sums) const;

  const World& world_;
  const Portion& portion_;
  bool wants_normals_, shows_through_;
  bool has_translucent_ = false;  ///< on any rank
  Times times_;
};

}  // namespace rastrum::mpi
