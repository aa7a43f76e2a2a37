#pragma once

// The visibility buffer one sample at a time: what a triangle puts there, and what a pixel takes from it.

#include "rules/resolve-inl.hpp"
#include "rules/triangle.hpp"

namespace rastrum::rules {

/// A set-up triangle's key at a sample, or empty_key. `element` is its index in its mesh.
RASTRUM_RULE Key key_at(const Draw& draw, const Triangle& triangle, uint32_t element, Sample s) {
  const int32_t depth_bits = depth_bits_at(triangle, s);
  return depth_bits == clear_depth ? empty_key : make_key(depth_bits, draw.first_id + element);
}

/// Whether a triangle's key at a pixel's sample is left out, whatever the depth test says.
RASTRUM_RULE bool is_discarded(const Uniforms& uniforms, const Draw& draw, uint32_t pixel, Sample s,
                               Key key) {
  return is_peeled(uniforms, draw, pixel, key) ||
         (draw.masked && is_hole(uniforms, draw, static_cast<int32_t>(id_of(key) - draw.first_id), s.x, s.y));
}

/// Where two neighbouring pixels show different things, the nearer is on a wire. So lines are one pixel wide,
/// have no gaps, and belong to the triangle whose outline they are.
RASTRUM_RULE bool is_on_wire(const Grid& grid, const Key* keys, int32_t column, int32_t row, Key key) {
  const auto borders = [&](int32_t x, int32_t y) {
    if (x < 0 || y < 0 || x >= grid.width || y >= grid.height) return false;
    const size_t other = pixel_index(grid, 0, x, y);
    return (!grid.has_lens() || grid.center_x[other] != no_ray) && id_of(keys[other]) != id_of(key) &&
           key < keys[other];
  };
  return borders(column - 1, row) || borders(column + 1, row) || borders(column, row - 1) ||
         borders(column, row + 1);
}

/// The key that a pixel shows, from all keys of its view.
RASTRUM_RULE Key shown_key(const Uniforms& uniforms, const View& view, const Key* keys, int32_t column,
                           int32_t row) {
  const Key key = keys[pixel_index(uniforms.grid, 0, column, row)];
  if (key == empty_key || !uniforms.style.wireframe || draw_of(uniforms, view, id_of(key)).points) return key;
  return is_on_wire(uniforms.grid, keys, column, row, key) ? key : empty_key;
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

/// Resolves one pixel from the keys of the whole batch. It is shaded at its centre wherever its sample lies,
/// so the samples of a pixel that show one triangle have one colour, and a back end need work it out only
/// once.
RASTRUM_RULE void resolve_pixel(const Uniforms& uniforms, const Targets& t, const Key* keys, uint32_t view,
                                int32_t column, int32_t row) {
  const Grid& grid = uniforms.grid;
  const Key key =
      shown_key(uniforms, uniforms.views[view], keys + pixel_index(grid, view, 0, 0), column, row);
  const Sample s = center_of(grid, column, row, pixel_index(grid, 0, column, row), grid.has_lens());
  const Draw* draw = nullptr;
  const Fragment fragment{depth_bits_of(key), static_cast<int32_t>(id_of(key)), s.x, s.y};
  Pixel pixel;
  resolve_fragments<1>(uniforms, wants_of(uniforms.style, t), uniforms.views[view], &fragment, 1, &pixel,
                       draw);
  write_layers(uniforms, t, pixel, PixelPlace{pixel_index(grid, view, column, row)});
}

}  // namespace rastrum::rules
