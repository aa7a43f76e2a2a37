// No plane holds the rays of a wide camera, so its undistorted screen is the six faces of a cube. Each
// pixel's sample lies on one of them, and each face has draws of its own. Any other camera has face 0 alone.

#ifndef RASTRUM_RASTER_RULES_CUBE_INL_HPP
#define RASTRUM_RASTER_RULES_CUBE_INL_HPP

#include "raster/rules/depth-inl.hpp"

namespace RASTRUM_LANES {

/// The camera's axes, turned so that z points at the face: along +z, -z, +x, -x, +y and -y.
RASTRUM_RULE Vec3d to_cube_face(Ints cube_face, Vec3d d) {
  const Doubles sign = select(equal(cube_face & splat(1), splat(0)), splat(1.0), splat(-1.0)),
                opposite = 0.0 - sign;
  return select(less(cube_face, splat(2)), Vec3d{d.x * sign, d.y, d.z * sign},
                select(less(cube_face, splat(4)), Vec3d{d.z * opposite, d.y, d.x * sign},
                       Vec3d{d.x, d.z * opposite, d.y * sign}));
}

/// The other way.
RASTRUM_RULE Vec3 from_cube_face(int32_t cube_face, Vec3 d) {
  const auto signed_by = [](int32_t bits, Floats value)
                             RASTRUM_INLINE { return (bits & 1) == 0 ? value : 0.0F - value; };
  if (cube_face < 2) return {signed_by(cube_face, d.x), d.y, signed_by(cube_face, d.z)};
  if (cube_face < 4) return {signed_by(cube_face, d.z), d.y, signed_by(cube_face + 1, d.x)};
  return {d.x, signed_by(cube_face, d.z), signed_by(cube_face + 1, d.y)};
}

/// The face through which a direction leaves the cube.
RASTRUM_RULE Ints cube_face_of(Vec3d d) {
  const Doubles x = magnitude(d.x), y = magnitude(d.y), z = magnitude(d.z);
  const auto along = [](int32_t cube_face, Doubles value) RASTRUM_INLINE {
    return select(less(value, splat(0.0)), splat(cube_face + 1), splat(cube_face));
  };
  return select(at_most(greater(x, y), z), along(0, d.z),
                select(at_most(y, x), along(2, d.x), along(4, d.y)));
}

/// The ray through a screen position, in its face's axes and with z = 1.
RASTRUM_RULE Vec3 ray_at(const rules::View& view, Ints x, Ints y) {
  const Vec3 at{to_float(x), to_float(y), splat(1.0F)};
  return {dot(Vec3::all(view.to_ray_x), at), dot(Vec3::all(view.to_ray_y), at), at.z};
}

RASTRUM_RULE Floats length_of(Vec3 v) { return square_root(dot(v, v)); }

/// What the depth layer holds for a sample that is `w` along its face's axis.
RASTRUM_RULE Floats camera_depth(const rules::View& view, int32_t cube_face, Vec3 ray, Floats w) {
  return w * (view.panoramic ? length_of(ray) : from_cube_face(cube_face, ray).z);
}

/// A wide camera's near and far limits, which are no planes on its faces.
RASTRUM_RULE Mask is_in_range(const rules::View& view, Floats depth) {
  return both(at_most(splat(view.near), depth), at_most(depth, splat(view.far)));
}

RASTRUM_RULE Mask is_in_range(const rules::View& view, int32_t cube_face, Ints x, Ints y, Ints depth_bits) {
  return is_in_range(view, camera_depth(view, cube_face, ray_at(view, x, y),
                                        decode_depth(depth_bits, rules::perspective_flip)));
}

}  // namespace RASTRUM_LANES

#endif
