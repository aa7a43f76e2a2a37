#pragma once

// What one view says of each site. A site that owns pixels takes all of them. Any other takes the four pixels
// around its projection, as far as they show its own surface.

#include "rules/exact_sum.hpp"
#include "rules/picture.hpp"
#include "rules/sight.hpp"

namespace rastrum::rules {

/// Neighbouring pixels of a row that one site owns. It is kept at the index of the first.
struct PixelRun {
  uint32_t next, length;
};

inline constexpr uint32_t no_run = ~0U;

/// Links the runs of each site into a list. An index is a segment of a row.
struct LinkRuns {
  static constexpr uint32_t segment = 32;

  Sites sites;
  uint32_t width;
  const int32_t* ids;
  const int32_t* instances;       ///< null if there is only one
  const Vec3* barycentrics;       ///< if the sites are vertices, of which the nearest corner owns a pixel
  const uint32_t* element_sites;  ///< each vertex's or face's place in the list of sites
  uint32_t* first_runs;
  PixelRun* runs;

  template <class Atomics>
  RASTRUM_RULE void operator()(uint32_t index, Atomics atomics) const {
    const uint32_t across = (width + segment - 1) / segment, row = index / across * width,
                   left = index % across * segment;
    const uint32_t end = row + lesser(left + segment, width);
    uint32_t start = row + left, element = owner_of(start);
    for (uint32_t pixel = start + 1; pixel <= end; ++pixel) {
      const uint32_t next = pixel == end || ids[pixel] < 0 ? no_run : owner_of(pixel);
      if (next == element) continue;
      if (element != no_run)
        runs[start] = {atomics.exchange(&first_runs[element_sites[element]], start), pixel - start};
      start = pixel;
      element = next;
    }
  }

 private:
  RASTRUM_RULE uint32_t owner_of(uint32_t pixel) const {
    if (ids[pixel] < 0) return no_run;
    const Placement& owner = sites.placements[instances == nullptr ? 0 : instances[pixel]];
    const Array<Corners> triangles = sites.shapes[owner.mesh].triangles;
    const auto id = static_cast<uint32_t>(ids[pixel]);
    if (sites.kind == SiteKind::faces) return triangles.empty() ? no_run : owner.first_site + id;
    if (triangles.empty()) return owner.first_site + id;
    const Vec3 b = barycentrics[pixel];
    const Corners c = triangles[id];
    return owner.first_site + (b.x >= b.y && b.x >= b.z ? c.x : (b.y >= b.z ? c.y : c.z));
  }
};

/// Four pixels, from one at the top left, with the weights that a site takes them by.
struct Taps {
  int16_t column, row;
  float weights[4];
};

/// A site's share of the surface, in the world.
struct Patch {
  Vec3 normal;
  float area;
};

/// Finds the taps of the sites that own no pixel, and makes samples of those that have any.
struct FindTaps {
  Sites sites;
  Viewer viewer;
  SiteSamples samples;
  const Patch* patches;
  const float* depths;         ///< or distances, if the camera is wide
  const float* pixel_weights;  ///< null for ones
  const uint32_t* first_runs;  ///< null if no site owns pixels
  Taps* taps;

  template <class Atomics>
  RASTRUM_RULE void operator()(uint32_t site, Atomics atomics) const {
    samples.leave_out(site);
    if (first_runs != nullptr && first_runs[site] != no_run) return;
    const Vec3d p = sites.in_camera(site);
    const MaybePoint2 at = viewer.image_of(p);
    if (at.valid && find(p, at.point, patches[site], taps[site])) samples.place(site, viewer, p, atomics);
  }

 private:
  /// Across the ray at a point: the pixels to a unit of area, and the longer side of one.
  struct Footprint {
    double density;
    float side;
  };

  RASTRUM_RULE Footprint through_lens(Vec3d p, Point2 at, double distance) const {
    constexpr double angle = 0x1p-20;
    Vec3d aside = cross(p, magnitude(p.y) < 0.7 * distance ? Vec3d{0, 1, 0} : Vec3d{1, 0, 0});
    aside = aside * (angle * distance / square_root(dot(aside, aside)));
    const auto moved_by = [&](Vec3d step) {
      const Point2 to = to_image(viewer.optics, p + step).point;
      const double across = to.x - at.x;
      return Point2{viewer.panoramic ? across - viewer.period() * rint(across / viewer.period()) : across,
                    to.y - at.y} *
             (1 / (angle * distance));
    };
    const Point2 a = moved_by(aside), b = moved_by(cross(p, aside) * (1 / distance));
    const double density = magnitude(a.x * b.y - a.y * b.x);
    return {density, narrow(lesser(square_root(greater(squared(a), squared(b))) / density, distance))};
  }

  /// In a photo, such a pixel mixes what is on both sides of the edge.
  RASTRUM_RULE bool is_on_edge(int32_t column, int32_t row, float step) const {
    const float* own = depths + (static_cast<size_t>(row) * viewer.width + column);
    // At the image's border, a pixel is its own neighbour.
    const int32_t across = less_unsigned(column - 1, greater(viewer.width - 2, 0)) ? 1 : 0,
                  down = less_unsigned(row - 1, greater(viewer.height - 2, 0)) ? viewer.width : 0;
    const auto bend = [&](int32_t apart) { return magnitude(own[-apart] + own[apart] - 2 * *own); };
    return greater(bend(across), bend(down)) >= step;
  }

  /// The depths of the four pixels around a position; a huge one where there is no pixel, or it shows
  /// nothing.
  struct Quad {
    int32_t left, top;
    float depths[4];
  };

  RASTRUM_RULE Quad quad_at(Point2 at) const {
    Quad quad{truncate(at.x + 0.5) - 1, truncate(at.y + 0.5) - 1, {}};
    RASTRUM_UNROLLED
    for (int32_t i = 0; i < 4; ++i) {
      const int32_t column = quad.left + i % 2, row = quad.top + i / 2;
      const bool exists = less_unsigned(column, viewer.width) && less_unsigned(row, viewer.height);
      const float depth = exists ? depths[static_cast<size_t>(row) * viewer.width + column] : 0;
      quad.depths[i] = depth > 0 ? depth : 3e38F;
    }
    return quad;
  }

  RASTRUM_RULE bool find(Vec3d p, Point2 at, const Patch& patch, Taps& out) const {
    // A site's own surface may be this many pixels' sides nearer or farther, at a pixel up to a diagonal
    // away.
    constexpr float flat_reach = 2, reach_a_slope = 1.5F, steepest = 8;
    const Quad quad = quad_at(at);
    const float depth = narrow(viewer.optics.wide ? square_root(dot(p, p)) : p.z),
                rounding = depth * 0x1p-20F;
    const double fx = magnitude(viewer.optics.fx), fy = magnitude(viewer.optics.fy);
    Footprint footprint = viewer.has_lens
                              ? through_lens(p, at, square_root(dot(p, p)))
                              : Footprint{fx * fy, narrow(viewer.divisor(p)) / narrow(lesser(fx, fy))};
    float nearest = 3e38F;
    for (const float other : quad.depths) nearest = lesser(nearest, magnitude(other - depth));
    if (!(nearest <= footprint.side * (flat_reach + reach_a_slope * steepest) + rounding)) return false;

    // The ray is of about unit length, so floats hold its square at any scale.
    const double to_unit = 1 / (viewer.optics.wide ? depth : viewer.divisor(p));
    const Vec3 ray = viewer.orthographic ? Vec3{0, 0, 1} : narrowed(p * to_unit);
    const float length = square_root(dot(ray, ray));
    if (!viewer.has_lens) footprint.density *= length * to_unit * to_unit;
    // A point of a cloud has no area, and counts as one pixel.
    const float facing = patch.area > 0
                             ? magnitude(dot(narrowed(sites.world.turn(widened(patch.normal))), ray)) / length
                             : 0.5F;
    const float pixels =
        patch.area > 0 ? narrow(clamp(footprint.density * patch.area * greater(facing, 0x1p-7F), 1e-20, 1e20))
                       : 1;
    const float slope = square_root(greater(1 - facing * facing, 0.0F)) / greater(facing, 1 / steepest);
    const float reach = footprint.side * (flat_reach + reach_a_slope * slope) + rounding;
    const float right = narrow(at.x - 0.5 - quad.left), low = narrow(at.y - 0.5 - quad.top);
    out = {static_cast<int16_t>(quad.left), static_cast<int16_t>(quad.top), {}};
    float total = 0;
    RASTRUM_UNROLLED
    for (int32_t i = 0; i < 4; ++i) {
      if (!(magnitude(quad.depths[i] - depth) <= reach)) continue;
      const int32_t column = quad.left + i % 2, row = quad.top + i / 2;
      const float share = (i % 2 == 0 ? 1 - right : right) * (i / 2 == 0 ? 1 - low : low) *
                          (is_on_edge(column, row, 4 * footprint.side) ? 0x1p-10F : 1);
      const float given =
          pixel_weights == nullptr ? 1 : pixel_weights[static_cast<size_t>(row) * viewer.width + column];
      total += out.weights[i] = lesser(pixels * share * given, 3e38F);
    }
    return total > 0;
  }
};

/// A view, once it is known which sites it sees.
struct LiftView {
  static constexpr int32_t group = 4;  ///< channels that are summed together

  Picture picture;
  const float* pixel_weights;
  const uint32_t* first_runs;
  const PixelRun* runs;
  const Taps* taps;
  const uint8_t* seen;

  /// Weighted sums of some channels.
  struct Sums {
    double weight, values[group];
  };

  RASTRUM_RULE bool owns_pixels(uint32_t site) const {
    return first_runs != nullptr && first_runs[site] != no_run;
  }
  RASTRUM_RULE bool shows(uint32_t site) const { return seen[site] != 0 || owns_pixels(site); }

  /// Both call `visit` with the offset in the picture, and the weight, of each pixel that counts.
  template <class Visit>
  RASTRUM_RULE void for_each_tap(uint32_t site, const Visit& visit) const {
    const Taps& t = taps[site];
    for (int32_t i = 0; i < 4; ++i) {
      if (t.weights[i] > 0) visit(picture.offset_of(t.column + i % 2, t.row + i / 2), t.weights[i]);
    }
  }

  template <class Visit>
  RASTRUM_RULE void for_each_in_run(uint32_t run, const Visit& visit) const {
    const auto width = static_cast<uint32_t>(picture.width);
    int64_t offset = picture.offset_of(static_cast<int32_t>(run % width), static_cast<int32_t>(run / width));
    for (uint32_t pixel = run; pixel < run + runs[run].length; ++pixel, offset += picture.column_step) {
      const float weight = pixel_weights == nullptr ? 1 : pixel_weights[pixel];
      if (weight > 0) visit(offset, weight);
    }
  }

  /// Of the group of channels from `first`. A list's order differs from run to run, so its runs are summed
  /// exactly.
  RASTRUM_RULE Sums sums_of(uint32_t site, int32_t first) const {
    Sums part{};
    const auto add = [&](int64_t offset, float weight) RASTRUM_INLINE {
      part.weight += weight;
      picture.with_reader([&](const auto& read) RASTRUM_INLINE {
        RASTRUM_UNROLLED
        for (int32_t c = 0; c < group; ++c) {
          if (first + c < picture.channels) part.values[c] += weight * read(offset, first + c);
        }
      });
    };
    if (!owns_pixels(site)) {
      for_each_tap(site, add);
      return part;
    }
    ExactSum weight, values[group];
    for (uint32_t run = first_runs[site]; run != no_run; run = runs[run].next) {
      part = {};
      for_each_in_run(run, add);
      if (run == first_runs[site] && runs[run].next == no_run) return part;
      weight.add(part.weight);
      for (int32_t c = 0; c < group; ++c) values[c].add(part.values[c]);
    }
    part.weight = weight.value();
    for (int32_t c = 0; c < group; ++c) part.values[c] = values[c].value();
    return part;
  }
};

}  // namespace rastrum::rules
