#pragma once

// What the host tells a back end about a view. Screen positions are in subpixels, 256 to a pixel, with x
// right, y down and the origin near the middle of the image.

#include "simd/vector-inl.hpp"

namespace rastrum::rules {

inline constexpr int subpixel_bits = 8;
inline constexpr int32_t subpixels = 1 << subpixel_bits;
/// Vertices within this distance of the origin are snapped, not clipped; their edge functions fit 64 bits.
inline constexpr int32_t guard_band = 1 << 27;
/// The largest extent of a small triangle, whose edge functions fit 32 bits.
inline constexpr int32_t small_extent = 64 * subpixels;
/// The range of depths that can be drawn; their reciprocals are normal floats too.
inline constexpr float min_depth = 1e-30F;
inline constexpr float max_depth = 1e30F;
/// A wide camera's screens: see cube-inl.hpp. A sample's x/z and y/z on its face are at most
/// `cube_face_slope`.
inline constexpr int32_t cube_face_count = 6;
inline constexpr double cube_face_slope = 2;

/// Mesh to screen. Each row is applied to (x, y, z, 1); in perspective, x and y are then divided by depth.
struct Transform {
  float x[4];
  float y[4];
  float depth[4];
  float near;
  float far;
  /// A triangle whose corners are all between these needs no test of its samples' range. Only on a wide
  /// camera's faces do they differ from the two above.
  float inner_near;
  float inner_far;
  /// Bounds on the rounding error of each row anywhere in the mesh, which keep culling conservative.
  float error_x;
  float error_y;
  float error_depth;
  /// Turns the bits of z (1/depth, or depth if orthographic) into depth bits, which grow with distance.
  int32_t depth_flip;
  /// Triangles whose screen area has this sign are culled; 0 culls none.
  int32_t culled_sign;

  RASTRUM_RULE bool perspective() const { return depth_flip != 0; }
  /// An orthographic w is exactly 1, but its products with screen positions are rounded.
  RASTRUM_RULE float error_w() const { return perspective() ? error_depth : 0x1p-20F; }
};

inline constexpr int32_t perspective_flip = 0x7FFFFFFF;

/// One submesh of one instance in one view. Those of an instance differ only in how they are rasterized.
struct Draw {
  Transform transform;
  uint32_t group;  ///< keys number the elements of one group of instances at a time: see raster/groups.hpp
  double exact[3][4];  ///< the rows of `transform` before they were narrowed
  Mat3 normal_to_world;
  /// Elements are numbered through the group: this instance's element i is number first_id + i.
  uint32_t first_id;
  uint32_t element_count;
  uint32_t mesh, submesh;
  uint32_t view;  ///< within the batch
  int32_t cube_face;
  int32_t instance;
  int32_t front_sign;  ///< of a front face's screen area
  bool points;         ///< its elements are vertices
  bool masked;         ///< its materials may cut holes
  bool translucent;    ///< what is behind it may show
  bool ranged;  ///< where its triangles leave the inner range of depths, each sample is tested for its range

  RASTRUM_RULE bool makes_point_fragments() const { return points && cube_face == 0; }
};

struct View {
  Mat3 world_to_camera;
  /// The depths of the front and the back of the scene's box; for a wide camera, their distances.
  float nearest;
  float farthest;
  /// The draws that may be seen, by their faces and then in the order of their ids.
  uint32_t first_draw;
  uint32_t draw_count;
  Vec3 to_ray_x, to_ray_y;  ///< applied to a screen position (x, y, 1), they give x/z and y/z
  float near, far;          ///< limits of the depth layer's value
  bool panoramic;           ///< depth is the distance
};

}  // namespace rastrum::rules
