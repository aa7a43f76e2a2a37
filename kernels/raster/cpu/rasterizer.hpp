#pragma once

// The CPU's rasterizer. It is sort-middle: one thread owns a tile from clearing it to handing on its keys.

#include "raster/cpu/clip_tiles.hpp"
#include "raster/cpu/listed.hpp"

namespace rastrum::cpu {

/// How translucent surfaces are to be gathered, in place of being drawn as keys.
struct Gathering {
  float least_through;  ///< a lower alpha is a hole, and what is dimmed below it may be left out
  /// If it is set, each tile that a translucent surface reaches is drawn once more, the usual way, for this.
  TileConsumer consume_plain{};
};

/// It runs on the current ThreadPool, and keeps the threads' working memory from call to call.
class Rasterizer {
 public:
  explicit Rasterizer(const Tuning& tuning = {}) : tuning_(tuning) {}

  /// Draws all of a list into one buffer of keys. The scene must have its geometry, and gets the clouds that
  /// it lacks. Listed samples, and those of a lens if discs have a radius, must have been sorted into cells.
  void rasterize(SceneData& scene, const DrawList& list, const RasterPass& pass, rules::Key* keys);

  /// Draws a list's triangles with each sample of `pattern`, and gives each tile to `consume`. There is never
  /// a buffer of all keys, so points and listed samples, which belong to no tile, cannot be drawn this way.
  void rasterize(const SceneData& scene, const DrawList& list, const SamplePattern& pattern,
                 const TileConsumer& consume, const Gathering* gathering = nullptr);

  /// The same for the caller's own clip positions.
  void rasterize(const ClipList& list, const TileConsumer& consume);

 private:
  /// On a cache line of its own.
  struct alignas(64) ThreadWorkspace {
    Workspace own;
  };

  void draw_tiles(const SceneData& scene, const DrawList& list, TileContext context,
                  const Gathering* gathering = nullptr);
  void draw_clouds(SceneData& scene, const DrawList& list, const rules::Uniforms& uniforms,
                   rules::Key* keys) const;

  Tuning tuning_;
  std::vector<ThreadWorkspace> workspaces_;
  SlotTables slots_;
  BlockStore bin_memory_;
  TriangleBins triangle_bins_{bin_memory_};
};

}  // namespace rastrum::cpu
