#pragma once

#include "device/cuda/stream_device.hpp"

namespace rastrum::cuda {

/// As StreamDevice's constructor, with every kernel and operation defined.
std::unique_ptr<StreamDevice> make_stream_device(int index, void* stream, const Tuning& tuning);

}  // namespace rastrum::cuda
