#include "shade/cpu/compositor.hpp"

#include <numeric>

#include "raster/rules/samples.hpp"

namespace rastrum::cpu {

void TileCompositor::list_elements(const TileLayers& layers, int samples) {
  ids_.clear();
  first_ids_.assign(1, 0);
  id_places_.resize(layers.keys().size());
  for (std::size_t pixel = 0; pixel < layers.pixels().size(); ++pixel) {
    const std::size_t first = ids_.size();
    for (int sample = 0; sample < samples; ++sample) {
      // A pixel's samples mostly show the same surfaces in the same order, so a search starts where the last
      // one ended.
      const std::size_t known = ids_.size();
      std::size_t next = first;
      for (const rules::Key& key : layers.stack(pixel, sample)) {
        if (key == rules::empty_key) break;
        std::size_t tries = known - first;
        for (; tries != 0 && ids_[next] != rules::id_of(key); --tries)
          next = next + 1 == known ? first : next + 1;
        id_places_[&key - layers.keys().data()] = static_cast<std::uint32_t>(tries != 0 ? next : ids_.size());
        if (tries == 0) ids_.push_back(rules::id_of(key));
      }
    }
    first_ids_.push_back(static_cast<std::uint32_t>(ids_.size()));
  }
}

/// Every pixel's first element comes before any pixel's second, so neighbours mostly share their triangle.
void TileCompositor::queue_elements(const rules::Grid& grid, const TileLayers& layers) {
  Fragments& f = fragments_;
  const std::size_t room = std::max(ids_.size() + Fragments::padding, f.ids.size());
  for (auto* column : {&f.ids, &f.x, &f.y, &f.cube_faces}) column->resize(room);
  for (auto* column : {&f.light, &f.through}) column->resize(room);
  shaded_at_.resize(ids_.size());
  open_pixels_.resize(layers.pixels().size());
  std::iota(open_pixels_.begin(), open_pixels_.end(), 0);
  f.count = 0;
  for (std::uint32_t rank = 0; !open_pixels_.empty(); ++rank) {
    std::erase_if(open_pixels_,
                  [&](std::uint32_t pixel) { return first_ids_[pixel] + rank == first_ids_[pixel + 1]; });
    for (const std::uint32_t pixel : open_pixels_) {
      const auto [column, row] = layers.pixels()[pixel];
      const rules::Sample center = center_of(grid, column, row);
      const std::size_t at = f.count++;
      shaded_at_[first_ids_[pixel] + rank] = static_cast<std::uint32_t>(at);
      f.ids[at] = static_cast<std::int32_t>(ids_[first_ids_[pixel] + rank]);
      f.x[at] = center.x;
      f.y[at] = center.y;
      f.cube_faces[at] = grid.cube_face_at(pixel_index(grid, 0, column, row));
    }
  }
  assert(f.count == ids_.size());
}

/// `elements` has the place in `ids_` of each key of the stack.
rules::SampleLight TileCompositor::blend(std::span<const rules::Key> stack, const std::uint32_t* elements,
                                         rules::LinearColor back) const {
  rules::Blend sum;
  for (std::size_t i = 0; stack[i] != rules::empty_key; ++i) {
    const std::uint32_t at = shaded_at_[elements[i]];
    sum.add(fragments_.light[at], fragments_.through[at]);
    if (sum.is_spent() || stack[i] == stack.back()) return sum.finish(back, true);
  }
  return sum.finish(back, false);
}

void TileCompositor::composite(const rules::Uniforms& uniforms, const KeyRect& rect, int samples,
                               rules::Rgba* color) {
  const TileLayers& layers = *rect.layers;
  list_elements(layers, samples);
  queue_elements(uniforms.grid, layers);
  shade_fragments(uniforms, rect.view, fragments_);
  const rules::ColorTables& tables = *uniforms.tables;
  const rules::Rgba background = uniforms.style.background;
  const rules::LinearColor back = decode(tables, word_of(background));
  for (std::size_t pixel = 0; pixel < layers.pixels().size(); ++pixel) {
    const auto sample_light = [&](int sample) {
      const std::span<const rules::Key> stack = layers.stack(pixel, sample);
      return blend(stack, &id_places_[stack.data() - layers.keys().data()], back);
    };
    rules::ColorSum sum{};
    for (int sample = 0; sample < samples && samples > 1; ++sample) sum = sum + sample_light(sample).to_sum();
    const auto [column, row] = layers.pixels()[pixel];
    color[pixel_index(uniforms.grid, rect.view, column, row)] =
        rules::rgba_of(samples > 1 ? rules::SampleLight::mean(tables, sum, samples, background)
                                   : sample_light(0).alone(tables, background));
  }
}

}  // namespace rastrum::cpu
