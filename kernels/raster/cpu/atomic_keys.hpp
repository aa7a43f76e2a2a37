#pragma once

// The depth test for what belongs to no tile.

#include <atomic>

#include "raster/rules/key.hpp"

namespace rastrum::cpu {

RASTRUM_RULE void atomic_depth_test(rules::Key& stored, rules::Key key) {
  const std::atomic_ref target(stored);
  rules::Key held = target.load(std::memory_order_relaxed);
  while (key < held && !target.compare_exchange_weak(held, key, std::memory_order_relaxed)) {
  }
}

}  // namespace rastrum::cpu
