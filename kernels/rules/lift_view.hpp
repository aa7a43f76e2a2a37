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
  const int32_t* instances;  ///< null if there is only one
  const Vec3* barycentrics;  ///< if the sites are vertices, of which the nearest corner owns a pixel
  uint32_t* first_runs;
  PixelRun* runs;

  template <class Atomics>
  RASTRUM_RULE void operator()(uint32_t index, Atomics atomics) const {
    const uint32_t across = (width + segment - 1) / segment, row = index / across * width,
                   left = index % across * segment;
    const uint32_t end = row + lesser(left + segment, width);
    uint32_t start = row + left, site = owner_of(start);
    for (uint32_t pixel = start + 1; pixel <= end; ++pixel) {
      const uint32_t next = pixel < end ? owner_of(pixel) : no_run;
      if (next == site) continue;
      if (site != no_run) runs[start] = {atomics.exchange(&first_runs[site], start), pixel - start};
      start = pixel;
      site = next;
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

/// Finds the taps of the sites that own no pixel, and makes samples of those that have any.
struct FindTaps {
  Sites sites;
  Viewer viewer;
  SiteSamples samples;
  const Vec3* areas;    ///< each site's normal in the world, as long as its share of the surface is large
  const float* depths;  ///< or distances, if the camera is wide
  const float* pixel_weights;  ///< null for ones
  const uint32_t* first_runs;  ///< null if no site owns pixels
  Taps* taps;

  template <class Atomics>
  RASTRUM_RULE void operator()(uint32_t site, Atomics atomics) const {
    samples.leave_out(site);
    if (first_runs != nullptr && first_runs[site] != no_run) return;
    const Vec3d p = sites.in_camera(site);
    const MaybePoint2 at = viewer.image_of(p);
    if (at.valid && find(p, at.point, sites.world.turn(widened(areas[site])), taps[site]))
      samples.place(site, viewer, p, atomics);
  }

 private:
  /// Across the ray at a point: the pixels to a unit of area, and the longer side of one.
  struct Footprint {
    double density, side;
  };

  RASTRUM_RULE Footprint footprint_at(Vec3d p, Point2 at, double distance) const {
    const double fx = magnitude(viewer.optics.fx), fy = magnitude(viewer.optics.fy), w = viewer.divisor(p);
    if (!viewer.has_lens)
      return {fx * fy * (viewer.orthographic ? 1 : distance / (w * w * w)), w / lesser(fx, fy)};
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
    return {density, lesser(square_root(greater(squared(a), squared(b))) / density, distance)};
  }

  /// In a photo, such a pixel mixes what is on both sides of the edge.
  RASTRUM_RULE bool is_on_edge(int32_t column, int32_t row, float step) const {
    const float* own = depths + (static_cast<size_t>(row) * viewer.width + column);
    const auto breaks = [&](int32_t apart) {
      return !(magnitude(own[-apart] + own[apart] - 2 * *own) < step);
    };
    return (column > 0 && column + 1 < viewer.width && breaks(1)) ||
           (row > 0 && row + 1 < viewer.height && breaks(viewer.width));
  }

  RASTRUM_RULE bool find(Vec3d p, Point2 at, Vec3d normal, Taps& out) const {
    const double distance = square_root(dot(p, p)), area = square_root(dot(normal, normal));
    const Footprint footprint = footprint_at(p, at, distance);
    // A point of a cloud has no area, and counts as one pixel.
    const double facing =
        area > 0 ? magnitude(viewer.orthographic ? normal.z : dot(normal, p) / distance) / area : 0.5;
    const float pixels =
        area > 0 ? narrow(clamp(area * greater(facing, 0x1p-7) * footprint.density, 1e-20, 1e20)) : 1;
    // How far the depth of its own surface may be off, at a pixel up to a diagonal away.
    const double steepness = square_root(greater(1 - facing * facing, 0.0)) / greater(facing, 0.125);
    const float depth = narrow(viewer.optics.wide ? distance : p.z), side = narrow(footprint.side);
    const float reach = side * narrow(2 + 1.5 * steepness) + depth * 0x1p-20F;
    const int32_t left = truncate(at.x + 0.5) - 1, top = truncate(at.y + 0.5) - 1;
    const float right = narrow(at.x - 0.5 - left), low = narrow(at.y - 0.5 - top);
    Taps found{static_cast<int16_t>(left), static_cast<int16_t>(top), {}};
    bool any = false;
    for (int32_t i = 0; i < 4; ++i) {
      const int32_t column = left + i % 2, row = top + i / 2;
      if (column < 0 || row < 0 || column >= viewer.width || row >= viewer.height) continue;
      const size_t pixel = static_cast<size_t>(row) * viewer.width + column;
      if (!(depths[pixel] > 0 && magnitude(depths[pixel] - depth) <= reach)) continue;
      const float share = (i % 2 == 0 ? 1 - right : right) * (i / 2 == 0 ? 1 - low : low) *
                          (is_on_edge(column, row, 4 * side) ? 0x1p-10F : 1);
      found.weights[i] =
          lesser(pixels * share * (pixel_weights == nullptr ? 1 : pixel_weights[pixel]), 3e38F);
      any = any || found.weights[i] > 0;
    }
    if (any) out = found;
    return any;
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
      for (int32_t c = 0; c < group; ++c) {
        if (first + c < picture.channels) part.values[c] += weight * picture.at(offset, first + c);
      }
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
