#pragma once

// Deferred shading from the visibility buffer: from a pixel's winning key to its value in every layer.

#include "rules/surface.hpp"
#include "rules/targets.hpp"

namespace rastrum::rules {

enum class ShadingMode : int32_t { lit, unlit, normals, ids, depth };

struct Style {
  ShadingMode shading;
  Rgba background;
  bool wireframe;
  bool flat;
  bool camera_normals;
};

/// All that a pass reads, in the memory of the processor that runs it.
struct Uniforms {
  Grid grid;
  Style style;
  const View* views;
  const Draw* draws;
  const MeshArrays* meshes;
  const ColorTables* tables;
};

/// A set-up triangle's key at a sample, or empty_key. `element` is its index in its mesh.
RASTRUM_RULE Key key_at(const Uniforms& uniforms, const Draw& draw, const Triangle& triangle,
                        uint32_t element, Sample s) {
  const int32_t depth_bits = depth_bits_at(triangle, s);
  if (depth_bits == clear_depth) return empty_key;
  if (draw.masked && is_hole(*uniforms.tables, draw, uniforms.meshes[draw.mesh], element, s))
    return empty_key;
  return make_key(depth_bits, draw.first_id + element);
}

RASTRUM_RULE size_t element_count(const Draw& draw, const MeshArrays& mesh) {
  return draw.points ? mesh.positions.size : mesh.triangles.size;
}

/// The draw that numbers `id`, by binary search.
RASTRUM_RULE const Draw& draw_of(const Uniforms& uniforms, const View& view, uint32_t id) {
  assert(view.draw_count > 0);
  const Draw* draws = uniforms.draws + view.first_draw;
  uint32_t low = 0;
  for (uint32_t count = view.draw_count; count > 1;) {
    const uint32_t half = count / 2;
    if (draws[low + half].first_id <= id) low += half;
    count -= half;
  }
  return draws[low];
}

/// Where two neighbouring pixels show different things, the nearer is on a wire. So lines are one pixel wide,
/// have no gaps, and belong to the triangle whose outline they are.
RASTRUM_RULE bool is_on_wire(const Grid& grid, const Key* keys, int32_t column, int32_t row, Key key) {
  const auto borders = [&](int32_t x, int32_t y) {
    if (x < 0 || y < 0 || x >= grid.width || y >= grid.height) return false;
    const uint32_t slot = pixel_slot(grid, x, y);
    return slot != no_slot && id_of(keys[slot]) != id_of(key) && key < keys[slot];
  };
  return borders(column - 1, row) || borders(column + 1, row) || borders(column, row - 1) ||
         borders(column, row + 1);
}

/// What is worked out once a triangle; a caller may keep it from pixel to pixel within a view.
struct Element {
  const Draw* draw = nullptr;
  uint32_t id = 0;
  Corners corners{};
  ScreenTriangle on_screen{};
  CornerNormals normals{};
};

RASTRUM_RULE bool needs_normals(const Style& style, bool color, bool normals) {
  return normals || (color && (style.shading == ShadingMode::lit || style.shading == ShadingMode::normals));
}

RASTRUM_RULE void load_element(const Uniforms& uniforms, const Targets& targets, const View& view,
                               uint32_t id, Element& e) {
  e.draw = &draw_of(uniforms, view, id);
  e.id = id;
  if (!targets.need_surface()) return;
  const MeshArrays& mesh = uniforms.meshes[e.draw->mesh];
  const uint32_t index = id - e.draw->first_id;
  if (e.draw->points) {
    const Vec3 normal =
        mesh.normals.empty() || !mesh.normal_indices.empty() ? Vec3{} : normalized(mesh.normals[index]);
    e.corners = {index, index, index};
    e.normals = {normal, {normal, normal, normal}};
    return;
  }
  e.corners = mesh.triangles[index];
  e.on_screen = screen_triangle_of(*e.draw, mesh, e.corners);
  if (needs_normals(uniforms.style, targets.any_color(), targets.normals != nullptr)) {
    e.normals = corner_normals(mesh, index, e.corners, e.on_screen, uniforms.style.flat);
  }
}

/// A key light from the upper left, a cool fill, a sky and a soft highlight. `n` is in camera space.
RASTRUM_RULE Vec3 light(Vec3 base, Vec3 n) {
  const float key = greater(dot(n, {-0.561F, 0.601F, 0.569F}), 0.0F);
  const float fill = greater(dot(n, {0.811F, -0.051F, 0.583F}), 0.0F);
  const float sky = 0.07F + 0.04F * n.y + 0.06F * greater(n.z, 0.0F);
  float highlight = greater(dot(n, {-0.3167F, 0.3393F, 0.8858F}), 0.0F);
  for (int squaring = 0; squaring < 5; ++squaring) highlight *= highlight;
  const Vec3 lights =
      Vec3{0.92F, 0.89F, 0.84F} * key + Vec3{0.15F, 0.18F, 0.23F} * fill + Vec3{sky, sky, sky};
  return base * lights + Vec3{0.07F, 0.07F, 0.07F} * highlight;
}

RASTRUM_RULE Rgba id_color(uint32_t id) {
  uint32_t hash = (id + 1) * 0x9E3779B1U;
  hash = (hash ^ hash >> 15) * 0x85EBCA6BU;
  hash ^= hash >> 13;
  const auto channel = [&](int shift) { return static_cast<uint8_t>(48 + (hash >> shift & 255) * 3 / 4); };
  return {channel(0), channel(8), channel(16), 255};
}

struct Fragment {
  float depth;
  Barycentrics weights;
  Vec3 world_normal;
};

RASTRUM_RULE Vec3 reported_normal(const Uniforms& uniforms, const View& view, const Fragment& f) {
  return uniforms.style.camera_normals ? view.world_to_camera * f.world_normal : f.world_normal;
}

RASTRUM_RULE Vec3 world_normal(const Element& e, Vec3 weights) {
  const Vec3* n = e.normals.corners;
  const Vec3 smooth = normalized(e.draw->normal_to_world * weighted(weights, n[0], n[1], n[2]));
  if (!is_zero(smooth) || e.draw->points) return smooth;
  const Vec3 face = normalized(e.draw->normal_to_world * e.normals.face);
  return is_zero(face) ? Vec3{0, 0, 1} : face;
}

/// Linear RGB.
RASTRUM_RULE Vec3 shade(const Uniforms& uniforms, const View& view, const Element& e, const Fragment& f) {
  const ColorTables& tables = *uniforms.tables;
  const ShadingMode shading = uniforms.style.shading;
  if (shading == ShadingMode::ids) return decode(tables, id_color(e.id)).rgb;
  if (shading == ShadingMode::normals) {
    const Vec3 n = reported_normal(uniforms, view, f) * 0.5F + Vec3{0.5F, 0.5F, 0.5F};
    return decode(tables, {to_byte(n.x), to_byte(n.y), to_byte(n.z), 255}).rgb;
  }
  if (shading == ShadingMode::depth) {
    const float back = clamp((f.depth - view.nearest) / (view.farthest - view.nearest), 0.0F, 1.0F);
    const uint8_t grey = to_byte(0.94F - 0.84F * back);
    return decode(tables, {grey, grey, grey, 255}).rgb;
  }
  const Draw& draw = *e.draw;
  Vec3 base =
      base_color(tables, uniforms.meshes[draw.mesh], e.id - draw.first_id, e.corners, f.weights, draw.points)
          .rgb;
  if (shading == ShadingMode::unlit || is_zero(f.world_normal)) return base;
  if (uniforms.style.wireframe) base = base * 0.4F;
  // Both sides are lit, also where a file's normals disagree with its winding.
  const Vec3 n = view.world_to_camera * f.world_normal;
  const Vec3* given = e.normals.corners;
  const bool opposed = dot(given[0] + given[1] + given[2], e.normals.face) < 0;
  const bool away = draw.points ? n.z < 0 : (f.weights.area_sign != draw.front_sign) != opposed;
  return light(base, away ? n * -1.0F : n);
}

RASTRUM_RULE void write_color(const Uniforms& uniforms, const Targets& t, size_t pixel, bool hit, Vec3 rgb) {
  if (t.sums == nullptr) {
    t.color[pixel] = hit ? encode(*uniforms.tables, {rgb, 1}) : uniforms.style.background;
    return;
  }
  ColorSum sum = t.sample == 0 ? ColorSum{} : t.sums[pixel];
  if (hit) add_sample(sum, rgb);
  t.sums[pixel] = sum;
  if (t.color != nullptr)
    t.color[pixel] = blend(*uniforms.tables, sum, t.sample_count, uniforms.style.background);
}

/// Writes every layer at index `pixel` of the targets.
RASTRUM_RULE void resolve_key(const Uniforms& uniforms, const Targets& t, const View& view, Key key, Sample s,
                              size_t pixel, Element& e) {
  const bool hit = key != empty_key;
  Fragment f{};
  if (hit) {
    if (e.draw == nullptr || e.id != id_of(key)) load_element(uniforms, t, view, id_of(key), e);
    f.depth = decode_depth(depth_bits_of(key), e.draw->transform.depth_flip);
    if (t.need_surface())
      f.weights =
          e.draw->points ? Barycentrics{{1, 0, 0}, {}, {}, 1} : barycentrics_at(*e.draw, e.on_screen, s);
    if (needs_normals(uniforms.style, t.any_color(), t.normals != nullptr))
      f.world_normal = world_normal(e, f.weights.at);
  }
  if (t.depth != nullptr) t.depth[pixel] = f.depth;
  if (t.ids != nullptr) t.ids[pixel] = hit ? static_cast<int32_t>(e.id - e.draw->first_id) : -1;
  if (t.instances != nullptr) t.instances[pixel] = hit ? e.draw->instance : -1;
  if (t.mask != nullptr) t.mask[pixel] = hit ? 1 : 0;
  if (t.barycentrics != nullptr) t.barycentrics[pixel] = f.weights.at;
  if (t.normals != nullptr) t.normals[pixel] = hit ? reported_normal(uniforms, view, f) : Vec3{};
  if (t.any_color()) write_color(uniforms, t, pixel, hit, hit ? shade(uniforms, view, e, f) : Vec3{});
}

/// The key that a pixel shows, from all keys of its view.
RASTRUM_RULE Key shown_key(const Uniforms& uniforms, const View& view, const Key* keys, int32_t column,
                           int32_t row) {
  const uint32_t slot = pixel_slot(uniforms.grid, column, row);
  const Key key = slot == no_slot ? empty_key : keys[slot];
  if (key == empty_key || !uniforms.style.wireframe || draw_of(uniforms, view, id_of(key)).points) return key;
  return is_on_wire(uniforms.grid, keys, column, row, key) ? key : empty_key;
}

/// A pixel that shows nothing may have no sample.
RASTRUM_RULE Sample shown_sample(const Grid& grid, Key key, int32_t column, int32_t row) {
  return key == empty_key ? Sample{}
                          : sample_at(grid, column, row, pixel_slot(grid, column, row), grid.has_lens());
}

RASTRUM_RULE size_t pixel_index(const Grid& grid, uint32_t view, int32_t column, int32_t row) {
  return (static_cast<size_t>(view) * grid.height + row) * grid.width + column;
}

/// Resolves one pixel from the keys of the whole batch.
RASTRUM_RULE void resolve_pixel(const Uniforms& uniforms, const Targets& t, const Key* keys, uint32_t view,
                                int32_t column, int32_t row, Element& e) {
  const Grid& grid = uniforms.grid;
  const Key key = shown_key(uniforms, uniforms.views[view],
                            keys + static_cast<size_t>(view) * grid.slot_count, column, row);
  resolve_key(uniforms, t, uniforms.views[view], key, shown_sample(grid, key, column, row),
              pixel_index(grid, view, column, row), e);
}

}  // namespace rastrum::rules
