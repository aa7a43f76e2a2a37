// From runs of keys to the layers. Depth, ids and the background go a vector at a time, past the cache;
// a pixel that needs its triangle's surface goes through rules::resolve_key.

#if defined(RASTRUM_CPU_RESOLVE_INL_HPP) == defined(HWY_TARGET_TOGGLE)
#ifdef RASTRUM_CPU_RESOLVE_INL_HPP
#undef RASTRUM_CPU_RESOLVE_INL_HPP
#else
#define RASTRUM_CPU_RESOLVE_INL_HPP
#endif

#include "runtime/rules-inl.hpp"
#include "runtime/tuning.hpp"

HWY_BEFORE_NAMESPACE();
namespace rastrum::cpu::HWY_NAMESPACE {

using namespace rastrum::HWY_NAMESPACE;

class RowResolver {
 public:
  RowResolver(const rules::Uniforms& uniforms, const rules::Targets& targets, uint32_t view)
      : uniforms_(uniforms), targets_(targets), view_(uniforms.views[view]), view_index_(view) {}

  /// `keys` belongs to column `first`.
  void resolve(const Key* keys, int first, int end, int row) {
    const std::size_t start = pixel_index(uniforms_.grid, view_index_, first, row);
    int done = 0;
    for (; first + done + lanes <= end; done += lanes) {
      const Ints low = BitCast(di, LoadU(dk, keys + done)),
                 high = BitCast(di, LoadU(dk, keys + done + key_lanes));
      if (!write_vector(start + done, ConcatOdd(di, high, low), ConcatEven(di, high, low))) {
        write_pixels(keys + done, first + done, lanes, row);
      }
    }
    write_pixels(keys + done, first + done, end - first - done, row);
  }

  /// For at most a tile's width.
  void clear(int first, int end, int row) {
    static constexpr auto nothing = [] {
      std::array<Key, CpuTuning::largest_tile> keys{};
      keys.fill(rules::empty_key);
      return keys;
    }();
    resolve(nothing.data(), first, end, row);
  }

 private:
  template <class T>
  static HWY_INLINE void store(Ints values, T* layer, std::size_t pixel) {
    if (layer == nullptr) return;
    auto* to = reinterpret_cast<int32_t*>(layer + pixel);
    const bool aligned = reinterpret_cast<std::uintptr_t>(to) % sizeof values == 0;
    for (std::size_t i = 0; i < sizeof(T) / 4; ++i, to += lanes) {
      aligned ? Stream(values, di, to) : StoreU(values, di, to);
    }
  }

  /// Returns false if the pixels have to be resolved one by one.
  HWY_INLINE bool write_vector(std::size_t pixel, Ints depth_bits, Ints id) {
    const rules::Targets& t = targets_;
    const Mask hit = less(depth_bits, splat(rules::clear_depth));
    if (t.sums != nullptr) return false;
    if (AllFalse(di, hit)) {
      store(Zero(di), t.depth, pixel);
      store(splat(-1), t.ids, pixel);
      store(splat(-1), t.instances, pixel);
      store(splat(std::bit_cast<int32_t>(uniforms_.style.background)), t.color, pixel);
      store(Zero(di), t.normals, pixel);
      store(Zero(di), t.barycentrics, pixel);
    } else {
      if (t.need_surface() || !follow_draw(hit, id)) return false;
      store(IfThenElseZero(hit, bits_of(decode_depth(depth_bits, draw_->transform.depth_flip))), t.depth,
            pixel);
      store(select(hit, id - splat(static_cast<int32_t>(draw_->first_id)), splat(-1)), t.ids, pixel);
      store(select(hit, splat(draw_->instance), splat(-1)), t.instances, pixel);
    }
    const hn::Rebind<uint8_t, decltype(di)> bytes;
    if (t.mask != nullptr) StoreU(DemoteTo(bytes, IfThenElseZero(hit, splat(1))), bytes, t.mask + pixel);
    return true;
  }

  /// Makes draw_ the one that the hits show. Returns false if they show several.
  HWY_INLINE bool follow_draw(Mask hit, Ints id) {
    const auto fits = [&]() HWY_ATTR {
      const Ints element = id - splat(static_cast<int32_t>(draw_->first_id));
      return AllFalse(di, both(hit, either(less(element, Zero(di)), less(splat(last_element_), element))));
    };
    if (draw_ != nullptr && fits()) return true;
    Spilled ids;
    ids.set(id);
    draw_ = &draw_of(uniforms_, view_, static_cast<uint32_t>(ids[std::countr_zero(lane_bits(hit))]));
    last_element_ = static_cast<int32_t>(element_count(*draw_, uniforms_.meshes[draw_->mesh]) - 1);
    return fits();
  }

  HWY_NOINLINE void write_pixels(const Key* keys, int first, int count, int row) {
    const Grid& grid = uniforms_.grid;
    for (int column = first; column < first + count; ++column) {
      const Key key = keys[column - first];
      resolve_key(uniforms_, targets_, view_, key, shown_sample(grid, key, column, row),
                  pixel_index(grid, view_index_, column, row), element_);
    }
  }

  const rules::Uniforms& uniforms_;
  const rules::Targets targets_;
  const rules::View& view_;
  uint32_t view_index_;
  const Draw* draw_ = nullptr;
  int32_t last_element_ = 0;
  rules::Element element_;
};

}  // namespace rastrum::cpu::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
