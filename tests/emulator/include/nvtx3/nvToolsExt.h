#pragma once

// The emulator files its counts under the innermost open range.

// NOLINTBEGIN(readability-identifier-naming): the names are NVTX's
int nvtxRangePushA(const char* name);
int nvtxRangePop();
// NOLINTEND(readability-identifier-naming)
