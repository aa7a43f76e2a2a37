// The loads and stores of gradients/access.hpp for one SIMD target.

#if defined(RASTRUM_GRADIENTS_CPU_ACCESS_INL_HPP) == defined(HWY_TARGET_TOGGLE)
#ifdef RASTRUM_GRADIENTS_CPU_ACCESS_INL_HPP
#undef RASTRUM_GRADIENTS_CPU_ACCESS_INL_HPP
#else
#define RASTRUM_GRADIENTS_CPU_ACCESS_INL_HPP
#endif

#include "raster/rules-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace rastrum::HWY_NAMESPACE::diff {

struct Four {
  Floats at[4];
};

HWY_INLINE Four four_of(const std::array<Ints, 4>& words) {
  return {{float_of(words[0]), float_of(words[1]), float_of(words[2]), float_of(words[3])}};
}

/// Where four floats could run past the table's end.
HWY_NOINLINE inline void copy_rows(const gradients::Table& table, const Spilled& rows, uint32_t first,
                                   Quad* copies) {
  for (int lane = 0; lane < lanes; ++lane)
    copies[lane] = std::bit_cast<Quad>(rules::diff::fetch(table, rows[lane], first));
}

HWY_INLINE Four fetch(const gradients::Table& table, Ints row, uint32_t first = 0) {
  Spilled rows;
  rows.set(row);
  const auto* words = reinterpret_cast<const int32_t*>(table.values) + first;
  std::size_t stride = table.channels;
  std::array<Quad, lanes> copies;
  if (HWY_UNLIKELY(first + 4 > table.channels &&
                   any(less(splat(static_cast<int32_t>(table.count) - 5), row)))) {
    copy_rows(table, rows, first, copies.data());
    rows.set(lane_numbers(di));
    words = copies[0].data();
    stride = 4;
  }
  keep_in_memory(rows);
  return four_of(
      load_transposed([&](int lane) { return words + static_cast<uint32_t>(rows[lane]) * stride; }));
}

/// Lanes beyond the span repeat its last row.
HWY_INLINE Ints rows_of(gradients::Span span) {
  return splat(static_cast<int32_t>(span.first)) + lesser(lane_numbers(di), splat(span.count - 1));
}

HWY_INLINE Four fetch(const gradients::Table& table, gradients::Span span, uint32_t first = 0) {
  if (span.count != lanes || table.channels != 4) return fetch(table, rows_of(span), first);
  const auto* words = reinterpret_cast<const int32_t*>(table.values) + std::size_t{span.first} * 4 + first;
  return first == 0 ? four_of(load_transposed([&](int lane) { return words + 4 * lane; }))
                    : fetch(table, rows_of(span), first);
}

HWY_NOINLINE inline void copy_out(const Quad* quads, const gradients::Rows<float>& rows, gradients::Span span,
                                  uint32_t first) {
  float* values = rows.values + std::size_t{span.first} * rows.channels + first;
  for (int lane = 0; lane < span.count; ++lane, values += rows.channels) {
    const Quad& quad = quads[transposed_place(lane)];
    if (first + 4 <= rows.channels) {
      std::memcpy(values, &quad, sizeof quad);
    } else {
      for (uint32_t k = 0; k < 3 && first + k < rows.channels; ++k) values[k] = rules::float_of(quad[k]);
    }
  }
}

HWY_INLINE void store(const gradients::Rows<float>& rows, gradients::Span span, uint32_t first,
                      const Four& four) {
  float* values = rows.values + std::size_t{span.first} * rows.channels;
  const auto& v = four.at;
  if (span.count == lanes) {
    if (rows.channels == 4) return StoreInterleaved4(v[0], v[1], v[2], v[3], df, values);
    if (rows.channels == 3) return StoreInterleaved3(v[0], v[1], v[2], df, values);
    if (rows.channels == 2) return StoreInterleaved2(v[0], v[1], df, values);
    if (rows.channels == 1) return StoreU(v[0], df, values);
  }
  alignas(64) std::array<Quad, lanes> quads;
  store_transposed({bits_of(v[0]), bits_of(v[1]), bits_of(v[2]), bits_of(v[3])}, quads.data());
  copy_out(quads.data(), rows, span, first);
}

}  // namespace rastrum::HWY_NAMESPACE::diff
HWY_AFTER_NAMESPACE();

#endif
