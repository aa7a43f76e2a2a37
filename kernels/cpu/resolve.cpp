#include "cpu/resolve.hpp"

#include <utility>

#include "runtime/parallel.hpp"

// Highway includes this file again for each target.
#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "cpu/resolve.cpp"
#include <hwy/foreach_target.h>

#include "cpu/multisample-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace rastrum::cpu::HWY_NAMESPACE {

class PixelResolver {
 public:
  PixelResolver(const rules::Uniforms& uniforms, const rules::Targets& targets, uint32_t view)
      : uniforms_(uniforms),
        targets_(targets),
        view_(view),
        shader_(uniforms, wants_of(uniforms, targets), view) {}

  HWY_INLINE void clear_row(int first, int end, int row) {
    const Pixel nothing =
        shader_.decode<false>({splat(rules::clear_depth), Zero(di), Zero(di), Zero(di), Zero(di)});
    for (int column = first; column < end; column += lanes)
      write_layers(uniforms_, targets_, nothing, run_at(column, end, row, true));
  }

  HWY_INLINE void resolve_row(const Key* keys, int first, int end, int row) {
    const bool shades = shader_.shades(), wants_rays = shader_.wants_rays();
    if (shades) prefetch_layers(pixel_index(uniforms_.grid, view_, first, row), end - first);
    for (int column = first; column < end; column += lanes, keys += lanes) {
      const PixelRun run = run_at(column, end, row, !shades);
      const KeyHalves key = load_keys(keys);
      Fragment f{select(first_lanes(run.count), key.depth_bits, splat(rules::clear_depth)), key.id, Zero(di),
                 Zero(di), Zero(di)};
      if (!(shades || wants_rays) || !any(less(f.depth_bits, splat(rules::clear_depth)))) {
        write_layers(uniforms_, targets_, shader_.decode<false>(f), run);
        continue;
      }
      if (!shades) {
        shader_.place(f, column, row);
        write_layers(uniforms_, targets_, shader_.decode<true>(f), run);
        continue;
      }
      waiting_[count_] = f;
      shader_.place(waiting_[count_], column, row);
      runs_[count_++] = run;
      if (count_ == Shader::batch) flush();
    }
  }

  HWY_NOINLINE void flush() {
    const int count = std::exchange(count_, 0);
    if (count == 0) return;
    std::array<Pixel, Shader::batch> pixels;
    shader_.shade(waiting_.data(), count, pixels.data());
    for (int i = 0; i < count; ++i) write_layers(uniforms_, targets_, pixels[i], runs_[i]);
  }

 private:
  HWY_INLINE PixelRun run_at(int column, int end, int row, bool streamed) const {
    return {pixel_index(uniforms_.grid, view_, column, row), std::min(lanes, end - column), streamed};
  }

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

/// For a pass that wants only what the keys themselves say.
HWY_NOINLINE void decode_pixels(const rules::Uniforms& uniforms, const rules::Targets& all,
                                const KeyRect rect) {
  // In a copy, the compiler sees that the other layers are null, and drops their values.
  const rules::Targets targets{
      .depth = all.depth, .ids = all.ids, .instances = all.instances, .mask = all.mask};
  const rules::View& view = uniforms.views[rect.view];
  const Draw* draw = nullptr;
  const auto [left, top, right, bottom] = rect.pixels;
  for (int row = top; row < bottom; ++row) {
    const std::size_t first = pixel_index(uniforms.grid, rect.view, left, row);
    const auto decode = [&, width = right - left, down = row - top](int column,
                                                                    int count) HWY_ATTR RASTRUM_INLINE {
      Fragment f{splat(rules::clear_depth), Zero(di), Zero(di), Zero(di), Zero(di)};
      if (rect.keys != nullptr) {
        const KeyHalves key = load_keys(rect.keys + down * rect.stride + column);
        f.depth_bits =
            count == lanes ? key.depth_bits : select(first_lanes(count), key.depth_bits, f.depth_bits);
        f.id = key.id;
      }
      Pixel pixel;
      resolve_fragments<1>(uniforms, {}, view, &f, 1, &pixel, draw);
      write_layers(uniforms, targets, pixel, PixelRun{first + column, count, true});
    };
    int column = 0;
    for (; column + lanes <= right - left; column += lanes) decode(column, lanes);
    if (column < right - left) decode(column, right - left - column);
  }
  hwy::FlushStream();
}

void resolve_pixels(const rules::Uniforms& uniforms, const rules::Targets& targets, const KeyRect& rect) {
  if (const rules::Wants wants = wants_of(uniforms, targets); !wants.reads_meshes() && !wants.rays)
    return decode_pixels(uniforms, targets, rect);
  PixelResolver resolver(uniforms, targets, rect.view);
  const auto [left, top, right, bottom] = rect.pixels;
  for (int row = top; row < bottom; ++row) {
    if (rect.keys == nullptr)
      resolver.clear_row(left, right, row);
    else
      resolver.resolve_row(rect.keys + (row - top) * rect.stride, left, right, row);
  }
  resolver.flush();
  hwy::FlushStream();
}

void resolve_samples(const rules::Uniforms& uniforms, const rules::Targets& targets, const KeyRect& rect,
                     const SamplePattern& pattern, rules::ColorSum* sums) {
  SampleResolver(uniforms, targets, rect, pattern, sums).run();
}

}  // namespace rastrum::cpu::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace rastrum::cpu {

HWY_EXPORT(resolve_pixels);
HWY_EXPORT(resolve_samples);

void resolve_pixels(const rules::Uniforms& uniforms, const rules::Targets& targets, const KeyRect& rect) {
  HWY_DYNAMIC_DISPATCH(resolve_pixels)(uniforms, targets, rect);
}

void resolve_samples(const rules::Uniforms& uniforms, const rules::Targets& targets, const KeyRect& rect,
                     const SamplePattern& pattern, Buffer<rules::ColorSum>& sums) {
  if (sums.size() == 0) sums = Buffer<rules::ColorSum>(CpuTuning::largest_tile * CpuTuning::largest_tile / 2);
  HWY_DYNAMIC_DISPATCH(resolve_samples)(uniforms, targets, rect, pattern, sums.data());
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
