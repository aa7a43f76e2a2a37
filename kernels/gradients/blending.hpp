#pragma once

// Blends pixels across silhouettes by how far the edge reaches between their centres (Laine et al., "Modular
// primitives for high-performance differentiable rendering", 2020), and the way back.

#include "gradients/pixel_kernels.hpp"

namespace rastrum::gradients {

/// A silhouette's edge in the slice of the pixel whose surface it ends.
struct SilhouetteEdge {
  Slice slice;
  int32_t vertices[2];
  Vec3d ends[2];
  bool snapped[2];
  bool reversed;
  double reach;  ///< from 0 at that pixel's centre to 1 at the other's

  /// Horizontal pairs blend across the edges that are nearer to vertical, and vertical pairs across the rest.
  /// Otherwise an oblique edge would count twice.
  RASTRUM_RULE bool is_steep() const {
    const Vec3d line = cross(ends[0], ends[1]);
    return slice.vertical ? magnitude(line.x) > magnitude(line.y) : magnitude(line.x) >= magnitude(line.y);
  }

  /// Up to eight pixels.
  RASTRUM_RULE bool is_short() const {
    const Vec3d span = ends[1] - ends[0];
    return snapped[0] && snapped[1] && greater(magnitude(span.x), magnitude(span.y)) < 8 * subpixels;
  }
};

struct Blending {
  ClipSpace space;
  IndexedMesh mesh;
  const int32_t* silhouettes;
  uint32_t channels;

  /// Of the pair that starts at a pixel.
  RASTRUM_RULE bool has_silhouette(uint32_t pixel, bool vertical) const {
    return silhouettes[size_t{pixel} * 2 + (vertical ? 1 : 0)] >= 0;
  }
  RASTRUM_RULE uint32_t step(bool vertical) const { return vertical ? space.images.width : 1; }

  /// Its neighbours are 0 to the right, 1 above, 2 to the left and 3 below.
  RASTRUM_RULE uint32_t neighbour(uint32_t pixel, int side) const {
    return side < 2 ? pixel + step(side == 1) : pixel - step(side == 3);
  }
  RASTRUM_RULE bool borders(uint32_t pixel, int side) const {
    const uint32_t other = neighbour(pixel, side);
    return other < space.images.pixel_count() && has_silhouette(lesser(pixel, other), side % 2 == 1);
  }
  RASTRUM_RULE bool borders_any(uint32_t pixel) const {
    return borders(pixel, 0) || borders(pixel, 1) || borders(pixel, 2) || borders(pixel, 3);
  }

  RASTRUM_RULE bool find_edge(uint32_t pixel, bool vertical, SilhouetteEdge& out) const {
    const int32_t code = silhouettes[size_t{pixel} * 2 + (vertical ? 1 : 0)];
    const Pixels p = locate(space.images, pixel);
    const FoundTriangle shown = find_triangle(mesh, p.view, code / 6, true);
    if (!shown.found) return false;
    out.reversed = code % 2 == 1;
    out.slice = slice_of(space, p, vertical, out.reversed);
    for (int i = 0; i < 2; ++i) {
      out.vertices[i] =
          corner_at(shown.corners, i == 0 ? next_corner(code / 2 % 3) : previous_corner(code / 2 % 3));
      const ExactCorner corner = space.corner_of(space.xyw(out.vertices[i]));
      out.ends[i] = out.slice.from_screen(clipping::on_screen(space.draw(), corner));
      out.snapped[i] = corner.snapped;
    }
    const Vec3d at = crossing_of(out.ends[0], out.ends[1]);
    out.reach = clamp(at.x / (at.z * subpixels), 0.0, 1.0);
    return is_beyond(out.ends[0]) != is_beyond(out.ends[1]) && at.z > 0;
  }

  /// How much of each neighbour a pixel takes. They add up to 1 at most, so no colour is overshot.
  RASTRUM_RULE void find_shares(uint32_t pixel, float (&shares)[4]) const {
    float total = 0;
    RASTRUM_ROLLED
    for (int side = 0; side < 4; ++side) {
      SilhouetteEdge edge;
      shares[side] = 0;
      if (!borders(pixel, side) || !find_edge(lesser(pixel, neighbour(pixel, side)), side % 2 == 1, edge) ||
          !edge.is_steep())
        continue;
      const bool is_own = edge.reversed == (side >= 2);
      shares[side] = narrow(greater(is_own ? 0.5 - edge.reach : edge.reach - 0.5, 0.0));
      total += shares[side];
    }
    for (float& share : shares) share /= greater(total, 1.0F);
  }
};

/// For each pixel. `transposed`, it takes the gradient of the result to that of the colours.
struct BlendPixels {
  Blending in;
  const float* from;
  float* to;
  bool transposed;

  template <class Atomics>
  RASTRUM_RULE void operator()(uint32_t pixel, Atomics) const {
    const float* own = from + size_t{pixel} * in.channels;
    float* out = to + size_t{pixel} * in.channels;
    for (uint32_t c = 0; c < in.channels; ++c) out[c] = canonical(own[c]);
    if (!in.borders_any(pixel)) return;
    float shares[4], theirs[4];
    in.find_shares(pixel, shares);
    RASTRUM_ROLLED
    for (int side = 0; side < 4; ++side) {
      if (!in.borders(pixel, side)) continue;
      if (transposed) in.find_shares(in.neighbour(pixel, side), theirs);
      const float given = shares[side], taken = transposed ? theirs[side ^ 2] : given;
      const float* other = from + size_t{in.neighbour(pixel, side)} * in.channels;
      for (uint32_t c = 0; (given > 0 || taken > 0) && c < in.channels; ++c)
        out[c] = canonical(out[c] + (taken * other[c] - given * own[c]));
    }
  }
};

/// The terms of the positions' gradients.
///
/// A long edge gets the derivative of the blend. On short ones that is noise: their slopes are no longer the
/// outline's, and few of them are crossed. There the swept area is counted as a flux instead, in x by every
/// horizontal pair and in y by every vertical one (as in Pidhorskyi et al., "Rasterized edge gradients",
/// 2024).
struct SilhouetteTerms {
  Blending in;
  const float* color;
  const float* grad_out;
  float boost;

  /// The loss's derivative by an edge's reach.
  RASTRUM_RULE double of_reach(uint32_t pixel, const SilhouetteEdge& edge) const {
    const size_t second = pixel + in.step(edge.slice.vertical), inside = edge.reversed ? second : pixel,
                 outside = edge.reversed ? pixel : second, changed = edge.reach > 0.5 ? outside : inside;
    double total = 0;
    for (uint32_t c = 0; c < in.channels; ++c)
      total += (widen(color[inside * in.channels + c]) - color[outside * in.channels + c]) *
               grad_out[changed * in.channels + c];
    return total * boost;
  }

  template <class Add>
  RASTRUM_RULE void add_edge(const SilhouetteEdge& edge, double of_reach, const Add& add) const {
    const Slice& slice = edge.slice;
    const Vec3d line = cross(edge.ends[0], edge.ends[1]);
    const double along = of_reach / subpixels, across = edge.is_short() ? 0 : along * line.y / line.x;
    const double of_x = slice.vertical ? across : along * slice.sign,
                 of_y = slice.vertical ? along * slice.sign : across;
    const double distance = edge.reach * subpixels * slice.sign,
                 x = slice.origin_x + (slice.vertical ? 0 : distance),
                 y = slice.origin_y + (slice.vertical ? distance : 0);
    const double w = crossing_of(edge.ends[0], edge.ends[1]).z;
    for (int i = 0; i < 2; ++i) {
      const double weight =
          magnitude(edge.ends[1 - i].y) / (edge.snapped[i] ? w * in.space.at(edge.vertices[i])[3] : w);
      add(true, edge.vertices[i],
          narrowed(
              Vec3d{of_x * in.space.half_width(), -of_y * in.space.half_height(), -(of_x * x + of_y * y)} *
              weight));
    }
  }

  template <class Add>
  RASTRUM_RULE void add_pairs(uint32_t pixel, const Add& add) const {
    RASTRUM_ROLLED
    for (int side = 0; side < 2; ++side) {
      SilhouetteEdge edge;
      if (in.borders(pixel, side) && in.find_edge(pixel, side == 1, edge) &&
          (edge.is_short() || edge.is_steep()))
        add_edge(edge, of_reach(pixel, edge), add);
    }
  }
};

/// For the run that starts at a pixel.
template <class Add>
RASTRUM_RULE void add_terms(const SilhouetteTerms& terms, const Pixels& start, uint32_t /*first_channel*/,
                            const Add& add) {
  const int32_t count = lesser(run_length, static_cast<int32_t>(terms.in.space.images.width) - start.column);
  RASTRUM_ROLLED
  for (int32_t i = 0; i < count; ++i) terms.add_pairs(start.index + i, add);
}

}  // namespace rastrum::gradients
