#pragma once

// What one pixel takes from the visibility buffer.

#include "raster/rules/samples.hpp"
#include "shade/resolve-inl.hpp"

namespace rastrum::rules {

/// A key that orders as the distance does, which pixels on two faces can compare.
RASTRUM_RULE Key by_distance(const Grid& grid, const View& view, size_t pixel, Key key) {
  if (key == empty_key) return key;
  const float w = decode_depth(depth_bits_of(key), perspective_flip);
  return make_key(bits_of(w * length_of(ray_at(view, grid.center_x[pixel], grid.center_y[pixel]))),
                  id_of(key));
}

/// Where two neighbouring pixels show different things, the nearer is on a wire. So lines are one pixel wide,
/// have no gaps, and belong to the triangle whose outline they are. `groups` is the second plane of the keys,
/// or null.
RASTRUM_RULE bool is_on_wire(const Grid& grid, const View& view, const Key* keys, const Key* groups,
                             int32_t column, int32_t row) {
  const size_t own = pixel_index(grid, 0, column, row);
  const auto borders = [&](int32_t x, int32_t y) {
    if (x < 0 || y < 0 || x >= grid.width || y >= grid.height) return false;
    const size_t other = pixel_index(grid, 0, x, y);
    const Key own_group = groups != nullptr ? groups[own] : 0,
              other_group = groups != nullptr ? groups[other] : 0;
    const bool is_same = id_of(keys[other]) == id_of(keys[own]) && own_group == other_group;
    if ((grid.has_lens() && grid.center_x[other] == no_ray) || is_same) return false;
    if (grid.cube_face_at(own) == grid.cube_face_at(other))
      return is_before(keys[own], own_group, keys[other], other_group);
    return is_before(by_distance(grid, view, own, keys[own]), own_group,
                     by_distance(grid, view, other, keys[other]), other_group);
  };
  return borders(column - 1, row) || borders(column + 1, row) || borders(column, row - 1) ||
         borders(column, row + 1);
}

/// The key that a pixel shows, from all keys of its view. If those have `groups`, the uniforms are of the
/// pixel's own.
RASTRUM_RULE Key shown_key(const Uniforms& uniforms, const View& view, const Key* keys, int32_t column,
                           int32_t row, const Key* groups = nullptr) {
  const size_t pixel = pixel_index(uniforms.grid, 0, column, row);
  const Key key = keys[pixel];
  if (key == empty_key || !uniforms.style.wireframe ||
      draw_of(uniforms, view, uniforms.grid.cube_face_at(pixel), id_of(key)).points)
    return key;
  return is_on_wire(uniforms.grid, view, keys, groups, column, row) ? key : empty_key;
}

/// One pixel's place in the layers, for write_layers().
struct PixelPlace {
  size_t index;

  template <class T>
  RASTRUM_RULE T read(const T* layer) const {
    return layer[index];
  }
  template <class T>
  RASTRUM_RULE void write(T* layer, T value) const {
    layer[index] = value;
  }
  RASTRUM_RULE void write(uint8_t* layer, bool value) const { layer[index] = value ? 1 : 0; }
  RASTRUM_RULE void write(Rgba* layer, int32_t word) const { layer[index] = rgba_of(word); }
};

/// A key is shaded at its pixel's centre wherever its sample lies. So the samples of a pixel that show one
/// triangle have one colour, and a back end need work it out only once.
RASTRUM_RULE Pixel shade_key(const Uniforms& uniforms, Wants wants, Key key, uint32_t view, int32_t column,
                             int32_t row) {
  const Grid& grid = uniforms.grid;
  const Sample s = center_of(grid, column, row);
  const Draw* draw = nullptr;
  const Fragment fragment{depth_bits_of(key), static_cast<int32_t>(id_of(key)), s.x, s.y,
                          grid.cube_face_at(pixel_index(grid, 0, column, row))};
  Pixel pixel{};
  resolve_fragments<1>(uniforms, wants, uniforms.views[view], &fragment, 1, &pixel, draw);
  return pixel;
}

/// Resolves one pixel from the keys of the whole batch.
RASTRUM_RULE void resolve_pixel(const Uniforms& uniforms, const Targets& t, const Key* keys, uint32_t view,
                                int32_t column, int32_t row) {
  const Grid& grid = uniforms.grid;
  const Key key =
      shown_key(uniforms, uniforms.views[view], keys + pixel_index(grid, view, 0, 0), column, row);
  write_layers(uniforms, t, shade_key(uniforms, wants_of(uniforms, t), key, view, column, row),
               PixelPlace{pixel_index(grid, view, column, row)});
}

}  // namespace rastrum::rules
