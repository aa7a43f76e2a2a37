#pragma once

// What one view says of each site. A site that owns pixels takes all of them. Any other takes the four pixels
// around its projection, as far as they show its own surface.

#include "device/sums.hpp"
#include "lift/picture.hpp"
#include "lift/sight.hpp"
#include "lift/taps-inl.hpp"

namespace rastrum::rules {

/// Neighbouring pixels of a row that one site owns. It is kept at the index of the first.
struct PixelRun {
  uint32_t next, length;
};

inline constexpr uint32_t no_run = ~0U;

/// One thread walks a site's list, and a desktop's watchdog ends a kernel that runs for seconds. So on a GPU
/// a list is kept short. The further runs of a *large* site are *loose*, and each has a thread of its own.
struct LooseRuns {
  struct Counts {
    uint32_t runs, large_sites;
  };

  static constexpr uint32_t most_linked = 256;

  uint32_t* site_runs;      ///< how many each site has in all; null if lists may have any length
  uint32_t* large_numbers;  ///< of each large site, among those
  uint32_t* runs;           ///< the first pixel of each loose run, whose PixelRun has its site for `next`
  Counts* counts;

  RASTRUM_RULE bool is_large(uint32_t site) const {
    return site_runs != nullptr && site_runs[site] > most_linked;
  }

  /// Counts a run of a site, and returns true if it has become loose.
  template <class Atomics>
  RASTRUM_RULE bool takes(uint32_t site, uint32_t first_pixel, Atomics atomics) const {
    if (site_runs == nullptr) return false;
    const uint32_t before = atomics.add(&site_runs[site], 1U);
    if (before == most_linked) large_numbers[site] = atomics.add(&counts->large_sites, 1U);
    if (before >= most_linked) runs[atomics.add(&counts->runs, 1U)] = first_pixel;
    return before >= most_linked;
  }
};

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
  LooseRuns loose;

  template <class Atomics>
  RASTRUM_RULE void operator()(uint32_t index, Atomics atomics) const {
    const uint32_t across = (width + segment - 1) / segment, row = index / across * width,
                   left = index % across * segment;
    const uint32_t end = row + lesser(left + segment, width);
    uint32_t start = row + left, element = owner_of(start);
    for (uint32_t pixel = start + 1; pixel <= end; ++pixel) {
      const uint32_t next = pixel == end || ids[pixel] < 0 ? no_run : owner_of(pixel);
      if (next == element) continue;
      if (element != no_run) {
        const uint32_t site = element_sites[element];
        runs[start] = {loose.takes(site, start, atomics) ? site : atomics.exchange(&first_runs[site], start),
                       pixel - start};
      }
      start = pixel;
      element = next;
    }
  }

 private:
  RASTRUM_RULE uint32_t owner_of(uint32_t pixel) const {
    if (ids[pixel] < 0) return no_run;
    const Placement& owner = sites.placements[instances == nullptr ? 0 : instances[pixel]];
    const MeshGeometry& mesh = sites.meshes[owner.mesh];
    const auto id = static_cast<uint32_t>(ids[pixel]);
    if (sites.kind == SiteKind::faces) return mesh.triangles.empty() ? no_run : owner.first_site + id;
    if (mesh.triangles.empty()) return owner.first_site + id;
    const Vec3 b = barycentrics[pixel];
    const Triple<int32_t> c = vertices_of(mesh, ids[pixel]);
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

/// From a normal that is as long as the area is large.
RASTRUM_RULE Patch patch_of(Vec3 area) {
  return {normalized(area), narrow(square_root(dot(widened(area), widened(area))))};
}

/// For each site: takes it from its mesh's space to where its instance stands in one view.
struct PoseSites {
  const Placement* to_world;  ///< for each instance
  const uint32_t* instances;  ///< of each site
  const Vec3d* own_points;
  const Patch* own_patches;
  Vec3d* points;
  Patch* patches;

  template <class Atomics>
  RASTRUM_RULE void operator()(uint32_t site, Atomics /*atomics*/) const {
    const Placement& pose = to_world[instances[site]];
    points[site] = pose.move(own_points[site]);
    // An area goes with the matrix's cofactors, which are the cross products of its columns.
    const Vec3d x = pose.turn({1, 0, 0}), y = pose.turn({0, 1, 0}), z = pose.turn({0, 0, 1}),
                area = widened(own_patches[site].normal) * widen(own_patches[site].area);
    patches[site] = patch_of(narrowed(cross(y, z) * area.x + cross(z, x) * area.y + cross(x, y) * area.z));
  }
};

/// Finds the taps of the sites that own no pixel, and makes samples of those that have any.
struct FindTaps {
  Sites sites;
  Viewer viewer;
  SiteSamples samples;
  const Patch* patches;
  DepthView view;
  const uint32_t* first_runs;  ///< null if no site owns pixels
  Taps* taps;

  template <class Atomics>
  RASTRUM_RULE void operator()(uint32_t site, Atomics atomics) const {
    Vec3d p;
    Observation observation;
    if (!look_at(site, p, observation)) return;
    if (const TapWeights weights = weigh_taps(view, observation); weights.found)
      keep(site, p, observation, weights.of, atomics);
  }

  /// Returns whether the site may need taps. `p` gets its place before the camera.
  RASTRUM_RULE bool look_at(uint32_t site, Vec3d& p, Observation& out) const {
    samples.leave_out(site);
    if (first_runs != nullptr && first_runs[site] != no_run) return false;
    p = sites.in_camera(site);
    const auto [at, valid] = viewer.image_of(p);
    if (!valid) return false;
    const double depth = viewer.optics.wide ? square_root(dot(p, p)) : p.z,
                 to_unit = 1 / (viewer.optics.wide ? depth : viewer.divisor(p)),
                 fx = magnitude(viewer.optics.fx), fy = magnitude(viewer.optics.fy);
    const PixelSize pixel = viewer.has_lens ? through_lens(p, at, square_root(dot(p, p)))
                                            : PixelSize{fx * fy * to_unit * to_unit,
                                                        narrow(viewer.divisor(p)) / narrow(lesser(fx, fy))};
    const int32_t left = truncate(at.x + 0.5) - 1, top = truncate(at.y + 0.5) - 1;
    const Patch patch = patches[site];
    out = {left,
           top,
           narrow(at.x - 0.5 - left),
           narrow(at.y - 0.5 - top),
           narrow(depth),
           pixel.side,
           patch.area > 0 ? narrow(clamp(pixel.density * patch.area, 1e-20, 1e20)) : 0,
           viewer.orthographic ? Vec3{0, 0, 1} : narrowed(p * to_unit),
           patch.normal};
    return true;
  }

  template <class Atomics>
  RASTRUM_RULE void keep(uint32_t site, Vec3d p, const Observation& observation, const float* weights,
                         Atomics atomics) const {
    taps[site] = {static_cast<int16_t>(observation.left),
                  static_cast<int16_t>(observation.top),
                  {weights[0], weights[1], weights[2], weights[3]}};
    samples.place(site, viewer, p, atomics);
  }

 private:
  /// Across the ray at a point: the pixels to a unit of area, and the longer side of one.
  struct PixelSize {
    double density;
    float side;
  };

  RASTRUM_RULE PixelSize through_lens(Vec3d p, Point2 at, double distance) const {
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
  LooseRuns loose;
  /// Where each site that is seen has its taps; null if that is at its own number. It may be the same array
  /// as `first_runs`, since a site that owns pixels is not asked about, and so is not `seen`.
  const uint32_t* tap_places = nullptr;
  SharedSum* loose_sums = nullptr;  ///< for each large site: of its weight, and then of each channel

  /// Weighted sums of some channels.
  struct Sums {
    double weight, values[group];
  };

  RASTRUM_RULE bool owns_pixels(uint32_t site) const {
    return first_runs != nullptr && first_runs[site] != no_run && seen[site] == 0;
  }
  RASTRUM_RULE bool shows(uint32_t site) const { return seen[site] != 0 || owns_pixels(site); }

  /// Both call `visit` with the offset in the picture, and the weight, of each pixel that counts.
  template <class Visit>
  RASTRUM_RULE void for_each_tap(uint32_t site, const Visit& visit) const {
    const Taps& t = taps[tap_places != nullptr ? tap_places[site] : site];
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

  /// Adds a pixel to the sums of the group of channels from `first`.
  RASTRUM_RULE void add_pixel(Sums& part, int32_t first, int64_t offset, float weight) const {
    part.weight += weight;
    picture.with_reader([&](const auto& read) RASTRUM_INLINE {
      RASTRUM_UNROLLED
      for (int32_t c = 0; c < group; ++c) {
        if (first + c < picture.channels) part.values[c] += weight * read(offset, first + c);
      }
    });
  }

  RASTRUM_RULE SharedSum* loose_sums_of(uint32_t site) const {
    return loose_sums + static_cast<size_t>(loose.large_numbers[site]) * (picture.channels + 1);
  }

  /// Of the group of channels from `first`. A list's order differs from run to run, so its runs are summed
  /// exactly.
  RASTRUM_RULE Sums sums_of(uint32_t site, int32_t first) const {
    Sums part{};
    const auto add = [&](int64_t offset, float weight)
                         RASTRUM_INLINE { add_pixel(part, first, offset, weight); };
    if (!owns_pixels(site)) {
      for_each_tap(site, add);
      return part;
    }
    RunningSum weight, values[group];
    for (uint32_t run = first_runs[site]; run != no_run; run = runs[run].next) {
      part = {};
      for_each_in_run(run, add);
      if (run == first_runs[site] && runs[run].next == no_run) return part;
      weight.add(part.weight);
      for (int32_t c = 0; c < group; ++c) values[c].add(part.values[c]);
    }
    if (loose.is_large(site)) {
      const SharedSum* rest = loose_sums_of(site);
      weight.add(rest[0].total());
      for (int32_t c = 0; c < group; ++c) {
        if (first + c < picture.channels) values[c].add(rest[1 + first + c].total());
      }
    }
    part.weight = weight.value();
    for (int32_t c = 0; c < group; ++c) part.values[c] = values[c].value();
    return part;
  }
};

/// For each loose run: one of the two passes that fill LiftView::loose_sums.
struct SumLooseRuns {
  LiftView view;
  bool measuring;

  template <class Atomics>
  RASTRUM_RULE void operator()(uint32_t index, Atomics atomics) const {
    const uint32_t run = view.loose.runs[index];
    SharedSum* sums = view.loose_sums_of(view.runs[run].next);
    for (int32_t first = 0; first < view.picture.channels; first += LiftView::group) {
      LiftView::Sums part{};
      view.for_each_in_run(
          run, [&](int64_t offset, float weight) { view.add_pixel(part, first, offset, weight); });
      if (first == 0) sums[0].add(part.weight, measuring, atomics);
      for (int32_t c = 0; c < LiftView::group; ++c) {
        if (first + c < view.picture.channels) sums[1 + first + c].add(part.values[c], measuring, atomics);
      }
    }
  }
};

}  // namespace rastrum::rules
