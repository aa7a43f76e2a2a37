#pragma once

// What the host tells a back end about a view. Screen positions are in subpixels, 256 to a pixel, with x
// right, y down and the origin near the middle of the image.

#include "rules/scalar.hpp"

namespace rastrum::rules {

inline constexpr int subpixel_bits = 8;
inline constexpr int32_t subpixels = 1 << subpixel_bits;
/// Vertices within this distance of the origin are snapped; their edge functions fit 64 bits.
inline constexpr int32_t guard_band = 1 << 27;
/// The largest extent of a small triangle, whose edge functions fit 32 bits.
inline constexpr int32_t small_extent = 64 * subpixels;
/// The range of depths that can be drawn; their reciprocals are normal floats too.
inline constexpr float min_depth = 1e-30F;
inline constexpr float max_depth = 1e30F;

/// Mesh to screen. Each row is applied to (x, y, z, 1); in perspective, x and y are then divided by depth.
struct Transform {
  float x[4];
  float y[4];
  float depth[4];
  float near;
  float far;
  /// Bounds on the rounding error of each row anywhere in the mesh, which keep culling conservative.
  float error_x;
  float error_y;
  float error_depth;
  /// Turns the bits of z (1/depth, or depth if orthographic) into a depth that grows with distance.
  int32_t depth_flip;
  /// Triangles whose screen area has this sign are culled; 0 culls none.
  int32_t culled_sign;

  RASTRUM_RULE bool perspective() const { return depth_flip != 0; }
};

inline constexpr int32_t perspective_flip = 0x7FFFFFFF;

/// One instance in one view.
struct Draw {
  Transform transform;
  double exact[3][4];  ///< the rows of `transform` before they were narrowed
  Mat3 normal_to_world;
  /// Elements are numbered through the scene: this instance's element i is number first_id + i.
  uint32_t first_id;
  uint32_t mesh;
  uint32_t view;  ///< within the batch
  int32_t instance;
  int32_t front_sign;  ///< of a front face's screen area
  bool points;         ///< its elements are vertices
  bool masked;         ///< its materials may cut holes
};

struct View {
  Mat3 world_to_camera;
  /// The depths of the front and the back of the scene's box.
  float nearest;
  float farthest;
  /// The draws that may be seen, in the order of their ids.
  uint32_t first_draw;
  uint32_t draw_count;
};

/// Depth above, element number below. The smallest key of a sample wins, in whatever order they come.
using Key = int64_t;
inline constexpr Key empty_key = INT64_MAX;
inline constexpr int32_t clear_depth = INT32_MAX;

RASTRUM_RULE Key make_key(int32_t depth_bits, uint32_t id) {
  return static_cast<Key>(static_cast<uint64_t>(depth_bits) << 32 | id);
}
RASTRUM_RULE int32_t depth_bits_of(Key key) { return static_cast<int32_t>(key >> 32); }
RASTRUM_RULE uint32_t id_of(Key key) { return static_cast<uint32_t>(key); }

/// Where an image's samples lie. Triangles are tested against the samples in the cells that they touch.
/// Without a lens, a cell is a pixel, and its one sample is the centre.
struct Grid {
  int32_t width, height;               ///< pixels
  int32_t columns, rows;               ///< cells
  int32_t origin_column, origin_row;   ///< the cell at screen position (0, 0)
  int32_t min_x, min_y, max_x, max_y;  ///< around all samples
  uint32_t slot_count;                 ///< keys a view

  /// With a lens, samples are sorted into slots by cell, row by row. Cells are 2^cell_bits subpixels wide up
  /// to 2^knee_bits from the axis, and double in width at each doubling of the distance.
  int32_t knee_bits, cell_bits;
  const uint32_t* cell_starts;  ///< columns * rows + 1 slots; null without a lens
  const int32_t* sample_x;
  const int32_t* sample_y;
  const uint32_t* pixel_slots;  ///< no_slot where the lens has no ray

  RASTRUM_RULE bool has_lens() const { return cell_starts != nullptr; }
};

inline constexpr uint32_t no_slot = UINT32_MAX;

}  // namespace rastrum::rules
