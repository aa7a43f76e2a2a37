#pragma once

// Free of CUDA's headers. A build without the toolkit has absent.cpp behind it.

#include "backends/backend.hpp"

namespace rastrum::cuda {

/// Each device, or one unavailable entry that says why there is none.
std::vector<DeviceInfo> list_devices();

/// Device `index`, or the current one for -1. Throws DeviceError if it cannot be used.
DeviceInfo open_device(int index);

std::unique_ptr<Backend> make_backend(SceneData& scene, const Tuning& tuning, int device,
                                      const RendererOptions& options);

/// A compute device with every kernel and operation defined. It works on `stream`, which must outlive it and
/// its memory, or on a stream of its own if that is null.
std::unique_ptr<ComputeDevice> make_device(int index, void* stream, const Tuning& tuning,
                                           const ScratchLender& lender = {});

/// For the self-test: captures the work that `enqueue` gives a stream of a device, and runs the graph twice.
void replay_from_graph(int device, void* stream, const std::function<void()>& enqueue);

/// Whether an NVIDIA driver is installed, of whatever version.
bool has_driver();

/// Waits for all work on a device.
void synchronize(int device);

}  // namespace rastrum::cuda
