#include "raster/cpu/points.hpp"

#include <utility>

#include "device/host_loop.hpp"
#include "raster/filters.hpp"
#include "raster/rules/disc.hpp"

// Highway includes this file again for each target.
#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "raster/cpu/points.cpp"
#include <hwy/foreach_target.h>

#include "raster/cpu/nodes-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace rastrum::cpu::HWY_NAMESPACE {

/// An atomic is dear, so the points of a meshlet first settle among themselves, in a table by their pixels.
class MeshletPoints {
 public:
  explicit MeshletPoints(Key* keys) : keys_(keys) { entries_.fill({rules::empty_key, -1}); }

  HWY_INLINE void add(int32_t pixel, Key key) {
    Entry& entry = entries_[static_cast<uint32_t>(pixel) * 0x9E3779B1U >> (32 - bits)];
    const bool same = entry.pixel == pixel;
    // Without a branch, which would be a guess: the entry is always written out, and counted if it is
    // displaced.
    displaced_[count_] = entry;
    count_ += same ? 0 : 1;
    entry = {same ? std::min(entry.key, key) : key, pixel};
  }

  void land_displaced() {
    for (const Entry& entry : std::span(displaced_).first(std::exchange(count_, 0))) land(entry);
  }

  void land_all() {
    for (const Entry& entry : entries_) land(entry);
  }

 private:
  static constexpr int bits = 8;

  struct Entry {
    Key key;
    int32_t pixel;
  };

  HWY_INLINE void land(const Entry& entry) {
    if (entry.pixel >= 0) HostAtomics::lower(&keys_[entry.pixel], entry.key);
  }

  Key* keys_;
  std::size_t count_ = 0;
  std::array<Entry, 1 << bits> entries_;
  std::array<Entry, point_meshlet + 1> displaced_;
};

void draw_meshlets(const MeshletTree& cloud, std::span<const uint32_t> meshlets, const Draw& draw,
                   const rules::Uniforms& uniforms, const rules::PointStyle& style, Key* keys) {
  MeshletPoints points(keys);
  const bool peels = uniforms.peeled != nullptr;
  const auto draw_some = [&](const MeshletData& data) HWY_ATTR {
    const auto count = static_cast<int>(data.vertex_count);
    assert(count <= point_meshlet && data.triangle_count == 0);
    const float* x = data.positions;
    const uint32_t* ids = data.ids;
    std::array<int32_t, point_meshlet + lanes> pixels, depths, elements;
    int seen = 0;
    for (int i = 0; i < count; i += lanes, x += lanes) {
      const PointFragment f = place_point(
          uniforms, draw, style, Vec3{LoadU(df, x), LoadU(df, x + count), LoadU(df, x + count + count)});
      const Packing pack(lane_bits(both(f.seen, first_lanes(count - i))));
      pack(f.pixel, &pixels[seen]);
      pack(f.depth_bits, &depths[seen]);
      pack(BitCast(di, LoadU(du, ids + i)), &elements[seen]);
      seen += pack.count();
    }
    for (int i = 0; i < seen; ++i) {
      const Key key = rules::make_key(depths[i], draw.first_id + elements[i]);
      if (!peels || !is_peeled(uniforms, draw, pixels[i], key)) points.add(pixels[i], key);
    }
    points.land_displaced();
  };
  MeshletReader reader;
  for (const uint32_t meshlet : meshlets) reader.for_points(cloud, meshlet, peels, draw_some);
  points.land_all();
}

/// A point at a time: most of the work is in a disc's pixels.
void draw_discs(const MeshletTree& cloud, std::span<const uint32_t> meshlets, const Draw& draw,
                const rules::Uniforms& shared, const rules::PointStyle& style, Key* keys) {
  // A copy, which the stores to the keys cannot touch.
  const rules::Uniforms uniforms = shared;
  const auto draw_some = [&](const MeshletData& data) HWY_ATTR {
    for (uint32_t i = 0; i < data.vertex_count; ++i) {
      const uint32_t id = draw.first_id + data.ids[i];
      const auto point = rules::project_point(uniforms, draw, style, data.vertex(i));
      rules::for_each_disc_fragment(uniforms, draw, style, point, {},
                                    [&](int32_t pixel, int32_t depth_bits) HWY_ATTR {
                                      const Key key = rules::make_key(depth_bits, id);
                                      if (!is_peeled(uniforms, draw, pixel, key))
                                        HostAtomics::lower(&keys[pixel], key);
                                    });
    }
  };
  MeshletReader reader;
  for (const uint32_t meshlet : meshlets)
    reader.for_points(cloud, meshlet, uniforms.peeled != nullptr, draw_some);
}

void draw_points(const MeshletTree& cloud, const Draw& draw, const rules::Uniforms& uniforms,
                 const rules::PointStyle& style, bool culling, Key* keys) {
  const Grid& grid = uniforms.grid;
  const int32_t window[4] = {style.window[0] + grid.shift_x, style.window[1] + grid.shift_y,
                             style.window[2] + grid.shift_x, style.window[3] + grid.shift_y};
  std::vector<uint32_t> found;
  find_meshlets(cloud, cloud.root(), 0, draw.transform, window, culling,
                [&](uint32_t meshlet, const rules::Box& /*extent*/, int32_t /*depth_bits*/) {
                  found.push_back(meshlet);
                });
  parallel_runs(found.size(), grain::heavy_items / point_meshlet, [&](std::size_t begin, std::size_t end) {
    (style.has_discs() ? draw_discs : draw_meshlets)(cloud, std::span(found).subspan(begin, end - begin),
                                                     draw, uniforms, style, keys);
  });
}

}  // namespace rastrum::cpu::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace rastrum::cpu {

HWY_EXPORT(draw_points);

void draw_points(const MeshletTree& cloud, const rules::Draw& draw, const rules::Uniforms& uniforms,
                 const rules::PointStyle& style, bool culling, rules::Key* keys) {
  HWY_DYNAMIC_DISPATCH(draw_points)(cloud, draw, uniforms, style, culling, keys);
}

}  // namespace rastrum::cpu
#endif
