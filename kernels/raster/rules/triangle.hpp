#pragma once

// Set-up, clipping and coverage for a triangle of any size and place.
//
// Clipping makes no new vertices. An edge that leaves the guard band or passes the camera is a line in
// homogeneous coordinates (Olano and Greer, "Triangle scan conversion using 2D homogeneous coordinates",
// 1997), rounded to integers in a way that depends on its two ends alone, so both of its triangles get the
// same line. The near and far planes are a test on each sample's depth.

#include "raster/rules/depth-inl.hpp"
#include "raster/rules/edges-inl.hpp"
#include "raster/rules/plane-inl.hpp"
#include "raster/rules/samples.hpp"

namespace rastrum::rules {

/// a x + b y + c, positive inside.
struct Line {
  int32_t a, b;
  int64_t c;
};

RASTRUM_RULE int64_t evaluate(const Line& line, int32_t x, int32_t y) {
  return int64_t{line.a} * x + int64_t{line.b} * y + line.c;
}

struct Triangle {
  Line edges[3];
  Box extent;
  /// z is `interpolant` if the triangle is small, else `plane`.
  DepthPlane plane;
  ZInterpolant interpolant;
  int32_t near_bits, far_bits;
  int32_t depth_flip;
  bool small;
};

RASTRUM_RULE Line line_between(const Vertex& from, const Vertex& to) {
  assert(greater(magnitude(from.x), magnitude(from.y)) <= guard_band);
  const int32_t a = from.y - to.y, b = to.x - from.x;
  return {a, b, -(int64_t{a} * from.x + int64_t{b} * from.y)};
}

RASTRUM_RULE void set_depth_range(const Transform& t, Triangle& out) {
  out.near_bits = encode_depth(z_of_depth(t, t.near), t.depth_flip);
  out.far_bits = encode_depth(z_of_depth(t, t.far), t.depth_flip);
}

namespace clipping {

using Corner = ExactCorner;

/// The corner as the edges see it.
RASTRUM_RULE Vec3d on_screen(const Draw& draw, const Corner& c) {
  if (!c.snapped) return homogeneous(draw, c.exact);
  return {static_cast<double>(c.vertex.x), static_cast<double>(c.vertex.y), 1.0};
}

/// It passes exactly through each end that is snapped.
RASTRUM_RULE Line line_between(const Draw& draw, const Corner& from, const Corner& to) {
  if (from.snapped && to.snapped) return rules::line_between(from.vertex, to.vertex);
  const Vec3d line = cross(on_screen(draw, from), on_screen(draw, to));
  // As large as a and b in 30 bits and c in 61 allow, so that no sample in the guard band overflows.
  const double scale =
      0x1p30 / greater(greater(fabs(line.x), fabs(line.y)), greater(fabs(line.z) * 0x1p-31, 1e-290));
  const auto a = static_cast<int32_t>(rint(line.x * scale)), b = static_cast<int32_t>(rint(line.y * scale));
  if (!from.snapped && !to.snapped) return {a, b, static_cast<int64_t>(rint(line.z * scale))};
  const Vertex anchor = from.snapped ? from.vertex : to.vertex;
  return {a, b, -(int64_t{a} * anchor.x + int64_t{b} * anchor.y)};
}

/// Two subpixels allow for the truncation here and for the rounding of the edges.
RASTRUM_RULE void extend(Box& box, double x, double y) {
  const double guard = guard_band;
  const auto column = static_cast<int32_t>(clamp(x, -guard, guard)),
             row = static_cast<int32_t>(clamp(y, -guard, guard));
  box = {lesser(box.x0, column - 2), lesser(box.y0, row - 2), greater(box.x1, column + 2),
         greater(box.y1, row + 2)};
}

/// Extends `box` by the corner `from`, and by the direction in which its edge passes the camera.
RASTRUM_RULE void extend(Box& box, const Draw& draw, const Corner& from, const Corner& to) {
  const Vec3d p = on_screen(draw, from), q = on_screen(draw, to);
  if (p.z > 0) extend(box, p.x / p.z, p.y / p.z);
  if ((p.z > 0) == (q.z > 0)) return;
  const Vec3d crossing = p * fabs(q.z) + q * fabs(p.z);
  if (crossing.x < 0) box.x0 = -guard_band;
  if (crossing.x > 0) box.x1 = guard_band;
  if (crossing.y < 0) box.y0 = -guard_band;
  if (crossing.y > 0) box.y1 = guard_band;
}

/// Sets the edges, positive inside, and widens the extent of the snapped corners to that of the triangle.
/// Returns which way it faces, or 0 if it has no area.
RASTRUM_RULE int set_up_edges(const Draw& draw, const Corner& c0, const Corner& c1, const Corner& c2,
                              Line (&edges)[3], Box& extent) {
  edges[0] = line_between(draw, c1, c2);
  edges[1] = line_between(draw, c2, c0);
  edges[2] = line_between(draw, c0, c1);
  // By its area on the screen or, if it has none there, by the determinant of its homogeneous corners, which
  // has the same sign.
  const int64_t area = evaluate(edges[0], c0.vertex.x, c0.vertex.y);
  int sign = static_cast<int>(area > 0) - static_cast<int>(area < 0);
  if (!(c0.snapped && c1.snapped && c2.snapped)) {
    const double volume = dot(cross(on_screen(draw, c1), on_screen(draw, c2)), on_screen(draw, c0));
    sign = static_cast<int>(volume > 0) - static_cast<int>(volume < 0);
    extent = {guard_band, guard_band, -guard_band, -guard_band};
    extend(extent, draw, c0, c1);
    extend(extent, draw, c1, c2);
    extend(extent, draw, c2, c0);
  }
  for (Line& edge : edges) edge = {edge.a * sign, edge.b * sign, edge.c * sign};
  return sign;
}

}  // namespace clipping

/// Triangle set-up: from three positions in the mesh to edge functions that are positive inside, a box, and
/// z across it. Returns false if the triangle draws nothing: it has no area, its face is culled, it lies
/// wholly before the near or behind the far plane, or a corner is not finite.
///
/// A small triangle needs only its snapped corners. Any other is projected again in double, for its plane
/// and for the edges that have an end outside the guard band or behind the camera.
RASTRUM_RULE bool set_up(const Draw& draw, Vec3 p0, Vec3 p1, Vec3 p2, Triangle& out) {
  using namespace clipping;
  const int parity = sort_corners(p0, p1, p2);
  const Transform& t = draw.transform;
  const Projection q0 = project(t, p0.x, p0.y, p0.z), q1 = project(t, p1.x, p1.y, p1.z),
                   q2 = project(t, p2.x, p2.y, p2.z);
  Corner c0{q0.vertex, q0.snapped, {}}, c1{q1.vertex, q1.snapped, {}}, c2{q2.vertex, q2.snapped, {}};
  out = {};
  out.depth_flip = t.depth_flip;
  out.extent = extent_of(c0.vertex, c1.vertex, c2.vertex);
  out.small = q0.inside && q1.inside && q2.inside && is_small(out.extent);
  if (!out.small) {
    c0.exact = project_exactly(draw, p0);
    c1.exact = project_exactly(draw, p1);
    c2.exact = project_exactly(draw, p2);
    if (!are_moderate(c0.exact, c1.exact, c2.exact)) return false;
  }
  const int sign = set_up_edges(draw, c0, c1, c2, out.edges, out.extent);
  if (!is_drawn(sign * parity, t.culled_sign)) return false;  // `parity` undoes the sorting
  if (!out.small) {
    set_depth_range(t, out);
    return set_up_depth(t, c0, c1, c2, sign, out.plane);
  }
  const auto area = static_cast<int32_t>(evaluate(out.edges[0], c0.vertex.x, c0.vertex.y));
  out.interpolant = make_z_interpolant(c0.vertex.z, c1.vertex.z, c2.vertex.z, area);
  return true;
}

/// z of a triangle that is not small.
RASTRUM_RULE float plane_z_at(const Triangle& t, int32_t x, int32_t y) {
  const Vec3d& c = t.plane.coefficients;
  return clamp(narrow(plane_z<double>(c.x, c.y, c.z, x, y)), t.plane.least_z, t.plane.most_z);
}

/// The triangle's depth at a sample, or clear_depth if it does not cover it.
template <DepthKind Kind>
RASTRUM_RULE int32_t depth_bits_at(const Triangle& t, Sample s) {
  int64_t e[3];
  for (int i = 0; i < 3; ++i) {
    e[i] = evaluate(t.edges[i], s.x, s.y);
    if (e[i] <= top_left_bias(t.edges[i].a, t.edges[i].b)) return clear_depth;
  }
  if (t.small) {
    return encode_depth<Kind>(interpolate_z(t.interpolant, static_cast<int32_t>(e[0]),
                                            static_cast<int32_t>(e[1]), static_cast<int32_t>(e[2])),
                              t.depth_flip);
  }
  return encode_clipped_depth<Kind>(plane_z_at(t, s.x, s.y), t.depth_flip, t.near_bits, t.far_bits);
}

/// The key of triangle number `id` at a sample, or empty_key if it does not cover it.
template <DepthKind Kind>
RASTRUM_RULE Key key_at(const Triangle& t, uint32_t id, Sample s) {
  const int32_t depth_bits = depth_bits_at<Kind>(t, s);
  return depth_bits == clear_depth ? empty_key : make_key(depth_bits, id);
}

/// False only if the triangle covers no position in `extent`.
RASTRUM_RULE bool may_touch(const Triangle& t, const Box& extent) {
  bool touches = true;
  for (const Line& edge : t.edges) {
    touches = touches &&
              evaluate(edge, edge.a > 0 ? extent.x1 : extent.x0, edge.b > 0 ? extent.y1 : extent.y0) >= 0;
  }
  return touches;
}

/// A depth that the triangle does not undercut within `extent`.
template <DepthKind Kind>
RASTRUM_RULE int32_t nearest_depth_bits(const Triangle& t, const Box& extent) {
  if (t.small) return 0;
  // A plane of z/w need not be finite, so only its limit is certain.
  if (Kind == DepthKind::ndc) return encode_ndc_depth(t.plane.least_z);
  const double nearer = t.depth_flip != 0 ? 1 : -1;
  return encode_depth(plane_z_at(t, t.plane.coefficients.x * nearer > 0 ? extent.x1 : extent.x0,
                                 t.plane.coefficients.y * nearer > 0 ? extent.y1 : extent.y0),
                      t.depth_flip);
}

}  // namespace rastrum::rules
