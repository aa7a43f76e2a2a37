// The rules that run once a vertex, small triangle or box. This text is included in one namespace for each
// kind of lane (a scalar, a CUDA thread, every SIMD target), which supplies Floats, Ints, Mask and the
// operations of scalar.hpp. Compilers cannot inline across SIMD targets, so templates would not do.

/// A snapped vertex. z is 1/depth in perspective and depth otherwise: either is linear on the screen.
struct Vertex {
  Ints x, y;
  Floats z;
};

struct Projection {
  Vertex vertex;
  Mask snapped;  ///< in front of the camera and within the guard band; else x and y mean nothing
  Mask inside;   ///< snapped, and between the near and the far plane
};

/// Screen positions, ends included; or cells, the upper ends excluded.
struct Box {
  Ints x0, y0, x1, y1;
};

RASTRUM_RULE Floats apply_row(const float* row, Floats x, Floats y, Floats z) {
  return (splat(row[0]) * x + splat(row[1]) * y) + (splat(row[2]) * z + splat(row[3]));
}

/// Transform, w-divide and snap.
RASTRUM_RULE Projection project(const Transform& t, Floats px, Floats py, Floats pz) {
  Floats x = apply_row(t.x, px, py, pz);
  Floats y = apply_row(t.y, px, py, pz);
  const Floats depth = apply_row(t.depth, px, py, pz);
  Floats z = depth;
  if (t.perspective()) {
    z = splat(1.0F) / depth;
    x = x * z;
    y = y * z;
  }
  const Floats guard = splat(static_cast<float>(guard_band));
  const Mask in_band = both(at_most(magnitude(x), guard), at_most(magnitude(y), guard));
  const Mask snapped = both(in_band, both(at_most(splat(t.perspective() ? min_depth : -max_depth), depth),
                                          at_most(depth, splat(max_depth))));
  const Mask inside = both(in_band, both(at_most(splat(t.near), depth), at_most(depth, splat(t.far))));
  const Floats zero = splat(0.0F);
  return {
      {round_to_int(select(in_band, x, zero)), round_to_int(select(in_band, y, zero)), z}, snapped, inside};
}

RASTRUM_RULE Ints encode_depth(Floats z, int32_t depth_flip) { return bits_of(z) ^ splat(depth_flip); }

RASTRUM_RULE Floats decode_depth(Ints depth_bits, int32_t depth_flip) {
  const Floats z = float_of(depth_bits ^ splat(depth_flip));
  return depth_flip != 0 ? splat(1.0F) / z : z;
}

RASTRUM_RULE Box extent_of(const Vertex& a, const Vertex& b, const Vertex& c) {
  return {lesser(lesser(a.x, b.x), c.x), lesser(lesser(a.y, b.y), c.y), greater(greater(a.x, b.x), c.x),
          greater(greater(a.y, b.y), c.y)};
}

RASTRUM_RULE Box intersection(const Box& a, const Box& b) {
  return {greater(a.x0, b.x0), greater(a.y0, b.y0), lesser(a.x1, b.x1), lesser(a.y1, b.y1)};
}

RASTRUM_RULE Mask has_cells(const Box& cells) {
  return both(less(cells.x0, cells.x1), less(cells.y0, cells.y1));
}

RASTRUM_RULE Mask holds(const Box& extent, Ints x, Ints y) {
  return both(both(at_most(extent.x0, x), at_most(x, extent.x1)),
              both(at_most(extent.y0, y), at_most(y, extent.y1)));
}

RASTRUM_RULE Mask is_small(const Box& extent) {
  return at_most(greater(extent.x1 - extent.x0, extent.y1 - extent.y0), splat(small_extent));
}

/// The first pixel whose centre is at or after a position.
RASTRUM_RULE Ints next_pixel(Ints position, int32_t origin) {
  return shift_right(position + splat(subpixels - 1 + origin * subpixels), subpixel_bits);
}

/// The pixels that a triangle can cover: the top-left rule gives it none on its right or lower limit.
RASTRUM_RULE Box pixel_cells(const Grid& grid, const Box& extent) {
  return {next_pixel(extent.x0, grid.origin_column), next_pixel(extent.y0, grid.origin_row),
          next_pixel(extent.x1, grid.origin_column), next_pixel(extent.y1, grid.origin_row)};
}

/// The lens cell at a position, counted from the axis. A float's bits are a piecewise linear logarithm.
RASTRUM_RULE Ints lens_cell(const Grid& grid, Ints position) {
  const Ints knee = splat(int32_t{1} << grid.knee_bits);
  const Ints steps = bits_of(to_float(magnitude(position) + knee)) - bits_of(to_float(knee));
  const Ints cell = shift_right(steps, 23 - grid.knee_bits + grid.cell_bits);
  return select(less(position, splat(0)), splat(-1) - cell, cell);
}

/// The outermost cells hold all samples beyond them.
RASTRUM_RULE Ints lens_index(const Grid& grid, Ints position, int32_t origin, int32_t count) {
  return lesser(greater(lens_cell(grid, position) + splat(origin), splat(0)), splat(count - 1));
}

RASTRUM_RULE Box lens_cells(const Grid& grid, const Box& extent) {
  const Box e =
      intersection(extent, {splat(grid.min_x), splat(grid.min_y), splat(grid.max_x), splat(grid.max_y)});
  const Mask any = both(at_most(e.x0, e.x1), at_most(e.y0, e.y1));
  return {lens_index(grid, e.x0, grid.origin_column, grid.columns),
          lens_index(grid, e.y0, grid.origin_row, grid.rows),
          select(any, lens_index(grid, e.x1, grid.origin_column, grid.columns) + splat(1), splat(0)),
          lens_index(grid, e.y1, grid.origin_row, grid.rows) + splat(1)};
}

/// The cells of the image in which something with this extent can cover a sample.
RASTRUM_RULE Box cells_of(const Grid& grid, const Box& extent, bool lens) {
  if (lens) return lens_cells(grid, extent);
  return intersection(pixel_cells(grid, extent), {splat(0), splat(0), splat(grid.columns), splat(grid.rows)});
}

/// The top-left rule: a sample is inside an edge where a x + b y + c is above this.
RASTRUM_RULE Ints top_left_bias(Ints a, Ints b) {
  const Ints zero = splat(0);
  return select(either(less(zero, a), both(equal(a, zero), less(zero, b))), splat(-1), zero);
}

/// z over a small triangle: base + the sum of slope[i] times the edge function opposite corner i. One slope
/// is zero, so the sum has the same bits in any order, and coincident triangles tie exactly.
struct ZInterpolant {
  Floats base;
  Floats slope[3];
};

RASTRUM_RULE ZInterpolant make_z_interpolant(Floats z0, Floats z1, Floats z2, Ints area) {
  const Floats base = lesser(lesser(z0, z1), z2);
  const Floats scale = splat(1.0F) / to_float(magnitude(area));
  return {base, {(z0 - base) * scale, (z1 - base) * scale, (z2 - base) * scale}};
}

RASTRUM_RULE Floats interpolate_z(const ZInterpolant& interpolant, Ints e0, Ints e1, Ints e2) {
  return interpolant.base + (interpolant.slope[0] * to_float(e0) + interpolant.slope[1] * to_float(e1) +
                             interpolant.slope[2] * to_float(e2));
}

/// A small triangle's edge functions, positive inside. Edge i is opposite corner i.
struct Edges {
  Ints a[3], b[3];  ///< the change for a subpixel in x and y
  Ints value[3];    ///< at the position given to make_edges
  Ints area;        ///< twice the signed area; negative if counter-clockwise on the screen
};

/// (x, y) must lie within the triangle's extent.
RASTRUM_RULE Edges make_edges(const Vertex& v0, const Vertex& v1, const Vertex& v2, Ints x, Ints y) {
  const Ints a0 = v1.y - v2.y, b0 = v2.x - v1.x;
  const Ints a1 = v2.y - v0.y, b1 = v0.x - v2.x;
  const Ints area = a0 * b1 - b0 * a1;
  const Ints zero = splat(0);
  const Mask flip = less(area, zero);
  Edges e;
  e.a[0] = select(flip, zero - a0, a0);
  e.b[0] = select(flip, zero - b0, b0);
  e.a[1] = select(flip, zero - a1, a1);
  e.b[1] = select(flip, zero - b1, b1);
  e.a[2] = zero - e.a[0] - e.a[1];
  e.b[2] = zero - e.b[0] - e.b[1];
  e.value[0] = e.a[0] * (x - v2.x) + e.b[0] * (y - v2.y);
  e.value[1] = e.a[1] * (x - v2.x) + e.b[1] * (y - v2.y);
  e.value[2] = magnitude(area) - e.value[0] - e.value[1];
  e.area = area;
  return e;
}

RASTRUM_RULE Mask is_drawn(Ints area, int32_t culled_sign) {
  const Ints zero = splat(0);
  if (culled_sign == 0) return less(zero, magnitude(area));
  return culled_sign > 0 ? less(area, zero) : less(zero, area);
}

RASTRUM_RULE Mask covers(const Ints* biases, Ints e0, Ints e1, Ints e2) {
  return both(both(less(biases[0], e0), less(biases[1], e1)), less(biases[2], e2));
}

/// z over any other triangle, from its plane. In double, so that it holds up to the horizon.
template <class Doubles>
RASTRUM_RULE Doubles plane_z(Doubles a, Doubles b, Doubles c, Doubles x, Doubles y) {
  return a * x + (b * y + c);
}

/// A depth that nothing undercuts whose vertices were projected to `depth` or more.
RASTRUM_RULE Ints conservative_depth(const Transform& t, Floats depth) {
  const Floats safe = greater((depth - splat(t.error_depth)) * splat(1 - 0x1p-19F), splat(min_depth / 2));
  return encode_depth(t.perspective() ? splat(1.0F) / safe : safe, t.depth_flip);
}

/// An axis-aligned box in the mesh.
struct Aabb {
  Floats center[3];
  Floats radius[3];
};

/// How far (row - s * w) strays within a box from its value at the centre.
RASTRUM_RULE Floats spread(const Aabb& v, const float* row, const float* w, Floats s) {
  return magnitude(splat(row[0]) - s * splat(w[0])) * v.radius[0] +
         magnitude(splat(row[1]) - s * splat(w[1])) * v.radius[1] +
         magnitude(splat(row[2]) - s * splat(w[2])) * v.radius[2];
}

/// All that a box's triangles can touch. Rounding only ever widens it, and NaN leaves it open.
struct ScreenBounds {
  Box extent;
  Floats depth;  ///< of its nearest corner
  Mask visible;
};

/// A box's screen interval along one axis, and whether it misses [low, high].
struct Interval {
  Ints from, to;
  Mask misses;
};

RASTRUM_RULE Interval interval_of(const Transform& t, const Aabb& v, const float* row, float row_error,
                                  Floats w, Floats least_w, int32_t low, int32_t high) {
  const float w_row[3] = {t.perspective() ? t.depth[0] : 0, t.perspective() ? t.depth[1] : 0,
                          t.perspective() ? t.depth[2] : 0};
  const Floats w_error = splat(t.perspective() ? t.error_depth : 0x1p-20F);
  const Floats value = apply_row(row, v.center[0], v.center[1], v.center[2]);
  const auto slack = [&](Floats s) {
    return spread(v, row, w_row, s) + splat(row_error) + magnitude(s) * w_error;
  };

  // The planes of the frustum's two sides also decide for a box that reaches behind the camera.
  const Floats left = splat(static_cast<float>(low - 2)), right = splat(static_cast<float>(high + 2));
  const Mask misses = either(less(value + slack(left), left * w), less(right * w, value - slack(right)));

  const Floats middle = value / w;
  const Floats reach = slack(middle) / least_w + splat(2.0F);
  const Floats guard = splat(static_cast<float>(guard_band));
  const Mask bounded = both(less(splat(0.0F), least_w), less(magnitude(middle) + reach, guard));
  return {round_to_int(select(bounded, middle - reach, splat(0.0F) - guard)),
          round_to_int(select(bounded, middle + reach, guard)), misses};
}

/// `window` is the part of the screen that matters.
RASTRUM_RULE ScreenBounds screen_bounds_of(const Transform& t, const Aabb& v, const int32_t (&window)[4]) {
  const Floats depth = apply_row(t.depth, v.center[0], v.center[1], v.center[2]);
  const Floats depth_spread = spread(v, t.depth, t.depth, splat(0.0F));
  const Floats nearest = depth - depth_spread;
  const Floats error = splat(t.error_depth);
  const Floats w = t.perspective() ? depth : splat(1.0F);
  const Floats least_w = t.perspective() ? nearest - error : w;
  const Interval x = interval_of(t, v, t.x, t.error_x, w, least_w, window[0], window[2]);
  const Interval y = interval_of(t, v, t.y, t.error_y, w, least_w, window[1], window[3]);
  const Mask cut =
      either(less(depth + depth_spread + error, splat(t.near)), less(splat(t.far), nearest - error));
  const Mask filled = at_most(splat(0.0F), v.radius[0]);
  return {{x.from, y.from, x.to, y.to}, nearest, but_not(filled, either(cut, either(x.misses, y.misses)))};
}

/// True only if nothing in a box can cover the sample at (x, y). Seen along the sample's ray the box is
/// a hexagon, and each of its three edge directions may separate them.
RASTRUM_RULE Mask misses_sample(const Transform& t, const Aabb& v, Floats x, Floats y) {
  const Floats none = splat(0.0F);
  Floats across[3], down[3];
  for (int k = 0; k < 3; ++k) {
    const Floats w = t.perspective() ? splat(t.depth[k]) : none;
    across[k] = splat(t.x[k]) - x * w;
    down[k] = splat(t.y[k]) - y * w;
  }
  const Floats w = t.perspective() ? apply_row(t.depth, v.center[0], v.center[1], v.center[2]) : splat(1.0F);
  const Floats most_w = t.perspective() ? magnitude(w) + spread(v, t.depth, t.depth, none) : w;
  const Floats w_error = splat(t.perspective() ? t.error_depth : 0x1p-20F);
  const Floats center_x = apply_row(t.x, v.center[0], v.center[1], v.center[2]) - x * w;
  const Floats center_y = apply_row(t.y, v.center[0], v.center[1], v.center[2]) - y * w;
  const Floats slack_x = splat(t.error_x) + magnitude(x) * w_error + most_w;
  const Floats slack_y = splat(t.error_y) + magnitude(y) * w_error + most_w;
  const auto separates = [&](int k, int i, int j) {
    const Floats reach = magnitude(across[k] * down[i] - down[k] * across[i]) * v.radius[i] +
                         magnitude(across[k] * down[j] - down[k] * across[j]) * v.radius[j];
    const Floats slack = magnitude(across[k]) * slack_y + magnitude(down[k]) * slack_x + splat(1e-30F);
    return less(reach + slack + slack, magnitude(across[k] * center_y - down[k] * center_x));
  };
  return either(either(separates(0, 1, 2), separates(1, 2, 0)), separates(2, 0, 1));
}
