#pragma once

// What a rasterizer is asked to draw of a prepared scene.

#include <memory>
#include <vector>

#include "geometry/scene_data.hpp"
#include "raster/rules/point.hpp"
#include "raster/rules/uniforms.hpp"
#include "raster/sample_tables.hpp"

namespace rastrum {

/// Views that share their samples, and the draw calls of each. Their keys lie view after view in one buffer.
struct DrawList {
  std::shared_ptr<const Samples> samples;
  rules::Style style{};
  std::vector<rules::View> views;
  std::vector<rules::Draw> draws;
  rules::PointStyle point_style{};
  /// Whether the draws are of several groups. A second plane then follows the keys, with the group of each.
  bool has_groups = false;

  const rules::Grid& grid() const { return samples->grid; }
  std::uint32_t view_count() const { return static_cast<std::uint32_t>(views.size()); }
  std::size_t pixel_count() const { return grid().pixel_count() * views.size(); }
  std::size_t key_planes() const { return has_groups ? 2 : 1; }
};

/// How a DrawList is drawn this time.
struct RasterPass {
  rules::Sample shift{};  ///< of the samples from their pixels' centres: at most half a pixel
  /// For depth peeling: a key for each sample, up to which nothing is drawn. They are in the same memory as
  /// the keys that are drawn. Null keeps every fragment.
  const rules::Key* peeled = nullptr;
  bool continues = false;  ///< it draws over the keys that are there, and does not clear them; needs `peeled`
};

/// The grid with each sample moved from its pixel's centre.
rules::Grid shifted(rules::Grid grid, rules::Sample shift);

/// All that a pass reads, in host memory.
rules::Uniforms host_uniforms(const SceneData& scene, const DrawList& list, const RasterPass& pass);

/// Borrows the list's visibility buffer, padded so that a SIMD load at its last key stays in bounds.
std::shared_ptr<rules::Key> borrow_keys(BufferPool& pool, const DrawList& list);

}  // namespace rastrum
