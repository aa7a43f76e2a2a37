#pragma once

// Alpha tests, a vector at a time. Fragments wait for theirs here, so that small triangles fill the lanes.

#include <array>

#include "raster/rules/uniforms.hpp"

namespace rastrum::cpu {

/// Fragments of one masked draw that have passed every other test.
struct Cutouts {
  static constexpr int capacity = 128;
  static constexpr int padding = 16;  ///< the widest vector

  int count = 0;
  std::array<rules::Key*, capacity> targets;
  std::array<rules::Key, capacity> keys;
  using Column = std::array<std::int32_t, capacity>;
  Column elements{}, x{}, y{};

  /// Whether another vector might not fit.
  bool is_full() const { return count > capacity - padding; }

  void add(rules::Key* target, rules::Key key, std::uint32_t element, rules::Sample at) {
    targets[count] = target;
    keys[count] = key;
    elements[count] = static_cast<std::int32_t>(element);
    x[count] = at.x;
    y[count] = at.y;
    ++count;
  }
};

/// Draws those that are no holes, and empties the queue, which must not be empty.
void draw_cutouts(const rules::Uniforms& uniforms, const rules::Draw& draw, Cutouts& queue);

}  // namespace rastrum::cpu
