#pragma once

#include "lift/view.hpp"

namespace rastrum::cpu {

/// The kernel, with the taps of a vector of sites at a time.
void find_taps(const rules::FindTaps& kernel, std::uint32_t count);

}  // namespace rastrum::cpu
