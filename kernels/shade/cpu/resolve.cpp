#include "shade/cpu/resolve.hpp"

#include <atomic>
#include <utility>

#include "device/parallel.hpp"

// Highway includes this file again for each target.
#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "shade/cpu/resolve.cpp"
#include <hwy/foreach_target.h>

#include "shade/cpu/multisample-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace rastrum::cpu::HWY_NAMESPACE {

/// Calls `visit(column, count)` for each vector of a row's pixels. All but the last have a constant count.
template <class Visit>
HWY_INLINE void for_each_vector_in(int left, int right, const Visit& visit) {
  for (; left + lanes <= right; left += lanes) visit(left, lanes);
  if (left < right) visit(left, right - left);
}

/// Without its place.
HWY_INLINE Fragment load_fragment(const Key* keys, int count) {
  const KeyHalves key = load_keys(keys);
  return {
      count == lanes ? key.depth_bits : select(first_lanes(count), key.depth_bits, splat(rules::clear_depth)),
      key.id, Zero(di), Zero(di), Zero(di)};
}

/// Writes the background to a run of pixels of any length.
HWY_NOINLINE void clear_pixels(const rules::Uniforms& uniforms, const rules::Targets targets,
                               std::size_t first, int count, bool streamed) {
  Pixel nothing;
  clear(rules::Wants::all(), nothing);
  nothing.hit = first_lanes(0);
  for_each_vector_in(0, count, [&](int at, int used) HWY_ATTR RASTRUM_INLINE {
    write_layers(uniforms, targets, nothing, PixelRun{first + at, used, streamed});
  });
}

/// For a pass that reads the meshes.
class PixelResolver {
 public:
  PixelResolver(const rules::Uniforms& uniforms, const rules::Targets& targets, uint32_t view)
      : uniforms_(uniforms),
        targets_(targets),
        view_(view),
        shader_(uniforms, wants_of(uniforms, targets), view) {}

  HWY_INLINE void resolve_row(const Key* keys, int left, int right, int row) {
    const Grid grid = uniforms_.grid;
    const std::size_t first = pixel_index(grid, view_, left, row);
    prefetch_layers(first, right - left);
    int empty = 0;  // the pixels before this vector that are still to be cleared
    for_each_vector_in(0, right - left, [&](int at, int count) HWY_ATTR RASTRUM_INLINE {
      Fragment& f = waiting_[count_] = load_fragment(keys + at, count);
      if (!any(less(f.depth_bits, splat(rules::clear_depth)))) {
        empty += count;
        return;
      }
      if (empty != 0) clear_pixels(uniforms_, targets_, first + at - empty, empty, false);
      empty = 0;
      place(grid, left + at, row, f);
      runs_[count_++] = {first + at, count, false};
      if (count_ == Shader::batch) flush();
    });
    if (empty != 0) clear_pixels(uniforms_, targets_, first + (right - left) - empty, empty, false);
  }

  HWY_NOINLINE void flush() {
    const int count = std::exchange(count_, 0);
    if (count == 0) return;
    std::array<Pixel, Shader::batch> pixels;
    shader_.shade(waiting_.data(), count, pixels.data());
    for (int i = 0; i < count; ++i) write_layers(uniforms_, targets_, pixels[i], runs_[i]);
  }

 private:
  HWY_INLINE void prefetch_layers(std::size_t first, int count) const {
    for_each_layer([&](const auto& row) {
      const auto* layer = targets_.*row.target;
      if (layer == nullptr) return;
      for (std::size_t i = 0; i < count * sizeof *layer; i += 64)
        __builtin_prefetch(reinterpret_cast<const char*>(layer + first) + i, 1, 2);
    });
  }

  const rules::Uniforms& uniforms_;
  const rules::Targets targets_;
  const uint32_t view_;
  Shader shader_;
  int count_ = 0;
  std::array<Fragment, Shader::batch> waiting_;
  std::array<PixelRun, Shader::batch> runs_;
};

/// For a pass that wants only what the keys themselves say, and if `Rays`, each pixel's ray.
template <bool Rays>
HWY_NOINLINE void decode_pixels(const rules::Uniforms& uniforms, const rules::Targets& all,
                                const KeyRect rect) {
  // In a copy, the compiler sees that the other layers are null, and drops their values.
  rules::Targets targets{.depth = all.depth, .ids = all.ids, .instances = all.instances, .mask = all.mask};
  if (Rays) targets.distance = all.distance;
  const rules::View& view = uniforms.views[rect.view];
  const Draw* draw = nullptr;
  const int left = rect.pixels.x0;
  for (int row = rect.pixels.y0; row < rect.pixels.y1; ++row) {
    const std::size_t first = pixel_index(uniforms.grid, rect.view, left, row);
    const Key* keys = rect.keys + (row - rect.pixels.y0) * rect.stride;
    for_each_vector_in(0, rect.pixels.x1 - left, [&](int at, int count) HWY_ATTR RASTRUM_INLINE {
      Fragment f = load_fragment(keys + at, count);
      if (Rays) place(uniforms.grid, left + at, row, f);
      Pixel pixel;
      resolve_fragments<1>(uniforms, {.rays = Rays, .depth = true}, view, &f, 1, &pixel, draw);
      write_layers(uniforms, targets, pixel, PixelRun{first + at, count, true});
    });
  }
}

void resolve_pixels(const rules::Uniforms& uniforms, const rules::Targets& targets, const KeyRect& rect) {
  const rules::Wants wants = wants_of(uniforms, targets);
  const auto [left, top, right, bottom] = rect.pixels;
  assert(left >= 0 && top >= 0 && right <= uniforms.grid.width && bottom <= uniforms.grid.height);
  if (rect.keys == nullptr) {
    for (int row = top; row < bottom; ++row)
      clear_pixels(uniforms, targets, pixel_index(uniforms.grid, rect.view, left, row), right - left, true);
  } else if (wants.reads_meshes()) {
    PixelResolver resolver(uniforms, targets, rect.view);
    for (int row = top; row < bottom; ++row)
      resolver.resolve_row(rect.keys + (row - top) * rect.stride, left, right, row);
    resolver.flush();
  } else {
    (wants.rays ? decode_pixels<true> : decode_pixels<false>)(uniforms, targets, rect);
  }
  hwy::FlushStream();
}

void resolve_samples(const rules::Uniforms& uniforms, const rules::Targets& targets, const KeyRect& rect,
                     const SamplePattern& pattern, rules::ColorSum* sums) {
  SampleResolver(uniforms, targets, rect, pattern, sums).run();
}

void shade_fragments(const rules::Uniforms& uniforms, uint32_t view, Fragments& all) {
  Shader shader(uniforms, wants_of(uniforms, {.light = all.light.data(), .through = all.through.data()}),
                view);
  constexpr std::size_t step = std::size_t{Shader::batch} * lanes;
  std::array<Pixel, Shader::batch> pixels;
  for (std::size_t first = 0; first < all.count; first += step) {
    const auto count = static_cast<int>(std::min(step, all.count - first));
    shader.shade_listed({&all.ids[first], &all.x[first], &all.y[first], &all.cube_faces[first]}, count,
                        pixels.data());
    for (int i = 0; i * lanes < count; ++i) {
      const PixelRun run{first + static_cast<std::size_t>(i) * lanes, lanes, false};
      run.write(all.light.data(), pixels[i].rgb);
      run.write(all.through.data(), pixels[i].through);
    }
  }
}

}  // namespace rastrum::cpu::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace rastrum::cpu {

HWY_EXPORT(resolve_pixels);
HWY_EXPORT(resolve_samples);
HWY_EXPORT(shade_fragments);

void resolve_pixels(const rules::Uniforms& uniforms, const rules::Targets& targets, const KeyRect& rect) {
  HWY_DYNAMIC_DISPATCH(resolve_pixels)(uniforms, targets, rect);
}

void resolve_samples(const rules::Uniforms& uniforms, const rules::Targets& targets, const KeyRect& rect,
                     const SamplePattern& pattern, Buffer<rules::ColorSum>& sums) {
  if (sums.size() == 0) sums = Buffer<rules::ColorSum>(CpuTuning::largest_tile * CpuTuning::largest_tile / 2);
  HWY_DYNAMIC_DISPATCH(resolve_samples)(uniforms, targets, rect, pattern, sums.data());
}

void shade_fragments(const rules::Uniforms& uniforms, std::uint32_t view, Fragments& fragments) {
  HWY_DYNAMIC_DISPATCH(shade_fragments)(uniforms, view, fragments);
}

bool composite(const rules::Compositing& state) {
  std::atomic<bool> goes_on = false;
  parallel_runs(state.pixel_count, grain::heavy_items, [&](std::size_t begin, std::size_t end) {
    const rules::ColorTables& tables = color_tables();
    const rules::Compositing own = state;
    bool any = false;
    for (std::size_t pixel = begin; pixel < end; ++pixel) any = composite_pixel(tables, own, pixel) || any;
    if (any) goes_on = true;
  });
  return goes_on;
}

void resolve(const rules::Uniforms& uniforms, const rules::Targets& targets, const rules::Key* keys,
             std::uint32_t views) {
  const rules::Grid& grid = uniforms.grid;
  const std::size_t bands = divide_up(grid.height, grain::rows), width = grid.width;
  parallel_for(views * bands, [&](std::size_t i) {
    const auto view = static_cast<std::uint32_t>(i / bands);
    const int top = static_cast<int>(i % bands * grain::rows),
              bottom = std::min<int>(top + grain::rows, grid.height);
    KeyRect rect{view, {0, top, grid.width, bottom}, keys + pixel_index(grid, view, 0, top), width};
    if (!uniforms.style.wireframe) return resolve_pixels(uniforms, targets, rect);
    const Buffer<rules::Key> shown(width * (bottom - top));
    rules::Key* next = shown.data();
    for (int row = top; row < bottom; ++row) {
      for (int column = 0; column < grid.width; ++column)
        *next++ =
            shown_key(uniforms, uniforms.views[view], keys + pixel_index(grid, view, 0, 0), column, row);
    }
    rect.keys = shown.data();
    resolve_pixels(uniforms, targets, rect);
  });
}

}  // namespace rastrum::cpu
#endif
