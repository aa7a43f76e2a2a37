#pragma once

#include "rastrum/ops.hpp"
#include "render/engine.hpp"

namespace rastrum::ops {

/// Makes contexts with the choices that users do not have, and tests do.
struct ContextFactory {
  static Context make(const ContextOptions& options, const EngineOptions& inner);
};

/// On the CPU, with one value at a time.
inline Context make_reference_context() {
  return ContextFactory::make({.device = Device::cpu()}, {.reference = true});
}

}  // namespace rastrum::ops
