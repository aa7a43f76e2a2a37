#pragma once

#include "lift/view.hpp"

namespace rastrum::cpu {

/// The sweep, with the taps of a vector of sites at a time.
void find_taps(const rules::FindTaps& sweep, std::uint32_t count);

}  // namespace rastrum::cpu
