#include "gradients/cpu/pixels.hpp"

// Highway includes this file again for each target.
#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "gradients/cpu/pixels.cpp"
#include <hwy/foreach_target.h>

#include "gradients/cpu/rules-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace rastrum::HWY_NAMESPACE::diff {

using gradients::cpu::Band;

template <class Visit>
HWY_INLINE void for_each_strip(const gradients::Images& images, const Band& band, const Visit& visit) {
  const auto width = static_cast<int32_t>(images.width);
  for (int32_t row = band.first_row; row < band.end_row; ++row) {
    for (int32_t column = 0; column < width; column += lanes)
      visit(strip_at(images, band.view, row, column, width));
  }
}

void project_span(gradients::ProjectVertices kernel, uint32_t begin, uint32_t end) {
  for (uint32_t first = begin; first < end; first += lanes) {
    const gradients::Span span{first, static_cast<int>(std::min<uint32_t>(lanes, end - first))};
    const Four clip = fetch(kernel.space.positions, span);
    const Vertex v = project_clip_position(kernel.space, clip.at[0], clip.at[1], clip.at[2], clip.at[3]);
    store({reinterpret_cast<float*>(kernel.out), end, 3}, span, 0,
          {{float_of(v.x), float_of(v.y), v.z, v.z}});
  }
}

void resolve_tile(const gradients::DrawRast drawing, const rastrum::cpu::KeyRect tile) {
  const gradients::ClipSpace& space = drawing.in.space;
  const auto [left, top, right, bottom] = tile.pixels;
  for (int line = bottom - 1; line >= top; --line) {
    for (int column = left; column < right; column += lanes) {
      const Strip strip = strip_at(space.images, tile.view, space.row_of(line), column, right);
      const KeyHalves keys = tile.keys == nullptr
                                 ? KeyHalves{splat(rules::clear_depth), splat(0)}
                                 : load_keys(tile.keys + (line - top) * tile.stride + (column - left));
      resolve_rast(drawing.in, strip.pixels, strip.span, keys.depth_bits, keys.id, drawing.rast,
                   drawing.rast_db);
    }
  }
}

void interpolate_band(gradients::InterpolateAttributes kernel, const Band& band) {
  for_each_strip(kernel.in.rast.images, band, [&](const Strip& strip) HWY_ATTR RASTRUM_INLINE {
    interpolate_attributes(kernel.in, strip.pixels, strip.span, kernel.out, kernel.out_da);
  });
}

void pull_back_band(gradients::FindRastGradients kernel, const Band& band) {
  for_each_strip(kernel.terms.in.rast.images, band, [&](const Strip& strip) HWY_ATTR RASTRUM_INLINE {
    find_rast_gradients(kernel.terms, strip.pixels, strip.span, kernel.grad_rast, kernel.grad_rast_db);
  });
}

/// `places` are pairs of a column and a row, with room for a vector after them.
HWY_NOINLINE void walk_pairs(const gradients::FindSilhouettes& kernel, uint32_t view,
                             std::span<const int32_t> places, bool vertical) {
  const gradients::Images& images = kernel.rast.images;
  for (std::size_t i = 0; i < places.size(); i += lanes) {
    const Mask live = first_lanes(static_cast<int>(places.size() - i));
    const Ints place = select(live, LoadU(di, &places[i]), splat(places[i])), column = place & splat(0xFFFF),
               row = shift_right(place, 16),
               index = times_unsigned(row, images.width) + column +
                       splat(static_cast<int32_t>(view * images.area()));
    const Ints found =
        find_silhouette(kernel.in, kernel.twins, kernel.rast, {view, column, row, index, live}, vertical);
    Spilled pixels, codes;
    pixels.set(index);
    codes.set(found);
    for_each_lane(lane_bits(is_some(found)), [&](int lane) {
      kernel.silhouettes[std::size_t{2} * pixels[lane] + (vertical ? 1 : 0)] = codes[lane];
    });
  }
}

/// Few pairs need a walk, so those of a band are packed together first.
void find_band_silhouettes(gradients::FindSilhouettes kernel, const Band& band) {
  const gradients::Images& images = kernel.rast.images;
  const std::size_t area = std::size_t{images.width} * (band.end_row - band.first_row);
  std::fill_n(
      kernel.silhouettes + std::size_t{2} * (band.view * images.height + band.first_row) * images.width,
      2 * area, gradients::none);
  const Buffer<int32_t> places[2] = {Buffer<int32_t>(area), Buffer<int32_t>(area)};
  std::size_t counts[2] = {};
  for_each_strip(images, band, [&](const Strip& strip) HWY_ATTR RASTRUM_INLINE {
    const auto triangles_at = [&](uint32_t step) HWY_ATTR RASTRUM_INLINE {
      const uint32_t first = std::min(strip.span.first + step, images.pixel_count() - 1);
      return triangle_of(
          fetch(kernel.rast.table(), gradients::Span{first, static_cast<int>(std::min<uint32_t>(
                                                                lanes, images.pixel_count() - first))})
              .at[3]);
    };
    const Pixels& p = strip.pixels;
    const Ints own = triangles_at(0);
    const Triple<Ints> its_twins = twins_of(kernel.in.mesh, kernel.twins, own);
    RASTRUM_UNROLLED
    for (int axis = 0; axis < 2; ++axis) {
      const Mask has_pair =
          axis == 1 ? less_unsigned(p.row, images.height - 1) : less_unsigned(p.column, images.width - 1);
      const Packing pack(lane_bits(both(
          both(p.live, has_pair), are_apart(own, its_twins, triangles_at(axis == 1 ? images.width : 1)))));
      pack(pair_of(p.column, p.row), places[axis].data() + counts[axis]);
      counts[axis] += pack.count();
    }
  });
  for (int axis = 0; axis < 2; ++axis)
    walk_pairs(kernel, band.view, {places[axis].data(), counts[axis]}, axis == 1);
}

template <class Terms>
HWY_INLINE void bin_band_terms(const Terms terms, const Band& band, uint32_t first_channel,
                               const gradients::cpu::TermWriter out) {
  const gradients::Images images = gradients::images_under(terms);
  const auto add = [&](Mask chosen, Ints vertex, Vec3 values) HWY_ATTR RASTRUM_INLINE {
    alignas(64) std::array<Quad, lanes> quads;
    store_transposed({vertex, bits_of(values.x), bits_of(values.y), bits_of(values.z)}, quads.data());
    for_each_lane(lane_bits(chosen), [&](int lane) {
      out.push(std::bit_cast<gradients::cpu::Term>(quads[transposed_place(lane)]));
    });
  };
  // A vector takes runs from four rows, since a block is mostly all covered or all empty.
  for (int32_t top = band.first_row; top < band.end_row; top += 4) {
    for (int32_t left = 0; left < static_cast<int32_t>(images.width);
         left += lanes / 4 * gradients::run_length) {
      const Ints column = splat(left) + shift_right(lane_numbers(di), 2) * splat(gradients::run_length),
                 row = splat(top) + (lane_numbers(di) & splat(3));
      const Mask live = both(less_unsigned(column, images.width), less(row, splat(band.end_row)));
      const Ints index = select(live, times_unsigned(row, images.width) + column, splat(0)) +
                         splat(static_cast<int32_t>(band.view * images.area()));
      add_terms(terms, Pixels{band.view, column, row, index, live}, first_channel, add);
    }
  }
}

void bin_position_terms(const gradients::PositionTerms& terms, const Band& band, uint32_t first_channel,
                        gradients::cpu::TermWriter out) {
  bin_band_terms(terms, band, first_channel, out);
}

void bin_attribute_terms(const gradients::AttributeTerms& terms, const Band& band, uint32_t first_channel,
                         gradients::cpu::TermWriter out) {
  bin_band_terms(terms, band, first_channel, out);
}

}  // namespace rastrum::HWY_NAMESPACE::diff
HWY_AFTER_NAMESPACE();

namespace rastrum::gradients::cpu::HWY_NAMESPACE {
using namespace rastrum::HWY_NAMESPACE::diff;
}  // namespace rastrum::gradients::cpu::HWY_NAMESPACE

#if HWY_ONCE
namespace rastrum::gradients::cpu {

HWY_EXPORT(project_span);
HWY_EXPORT(resolve_tile);
HWY_EXPORT(interpolate_band);
HWY_EXPORT(pull_back_band);
HWY_EXPORT(find_band_silhouettes);
HWY_EXPORT(bin_position_terms);
HWY_EXPORT(bin_attribute_terms);

void for_each_band(const Images& images, const std::function<void(const Band&)>& visit) {
  if (images.pixel_count() == 0) return;
  const size_t rows = divide_up(grain::heavy_items, 4 * images.width) * 4,
               bands = divide_up(images.height, rows);
  parallel_for(images.views * bands, [&](size_t i) {
    const size_t first = i % bands * rows;
    visit({static_cast<uint32_t>(i / bands), static_cast<int32_t>(first),
           static_cast<int32_t>(std::min<size_t>(first + rows, images.height))});
  });
}

void resolve_tile(const DrawRast& drawing, const rastrum::cpu::KeyRect& tile) {
  HWY_DYNAMIC_DISPATCH(resolve_tile)(drawing, tile);
}

void run_in_lanes(const ProjectVertices& kernel) {
  parallel_runs(kernel.space.positions.count, grain::heavy_items, [&](uint32_t begin, uint32_t end) {
    HWY_DYNAMIC_DISPATCH(project_span)(kernel, begin, end);
  });
}

void run_in_lanes(const InterpolateAttributes& kernel) {
  for_each_band(kernel.in.rast.images, [&](const Band& band) {
    HWY_DYNAMIC_DISPATCH(interpolate_band)(kernel, band);
  });
}

void run_in_lanes(const FindRastGradients& kernel) {
  for_each_band(kernel.terms.in.rast.images, [&](const Band& band) {
    HWY_DYNAMIC_DISPATCH(pull_back_band)(kernel, band);
  });
}

void run_in_lanes(const FindSilhouettes& kernel) {
  for_each_band(kernel.rast.images, [&](const Band& band) {
    HWY_DYNAMIC_DISPATCH(find_band_silhouettes)(kernel, band);
  });
}

void bin_terms(const PositionTerms& terms, const Band& band, uint32_t first_channel, TermWriter out) {
  HWY_DYNAMIC_DISPATCH(bin_position_terms)(terms, band, first_channel, out);
}

void bin_terms(const AttributeTerms& terms, const Band& band, uint32_t first_channel, TermWriter out) {
  HWY_DYNAMIC_DISPATCH(bin_attribute_terms)(terms, band, first_channel, out);
}

}  // namespace rastrum::gradients::cpu
#endif
