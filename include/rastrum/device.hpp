#pragma once

#include <filesystem>
#include <functional>
#include <string>
#include <string_view>
#include <vector>

#include "rastrum/export.hpp"

namespace rastrum {

/// Where to render. Every device draws the same bits.
struct RASTRUM_API Device {
  enum class Kind {
    automatic,  ///< CUDA where it works, else the CPU
    cpu,
    cuda,  ///< never falls back
  };

  Kind kind = Kind::automatic;
  int index = -1;  ///< of a CUDA device; -1 is the calling thread's current one

  static Device cpu() noexcept { return {Kind::cpu, -1}; }
  static Device cuda(int index = -1) noexcept { return {Kind::cuda, index}; }

  /// From "auto", "cpu", "cuda" or "cuda:N". Throws InvalidArgument for anything else.
  static Device parse(std::string_view name);

  /// The spelling that parse() takes.
  std::string name() const;

  /// Waits for all work of this process on a CUDA device, such as your own reads of a frame. Does nothing
  /// for the other kinds. Throws DeviceError.
  void synchronize() const;

  bool operator==(const Device&) const = default;
};

struct DeviceInfo {
  Device device;
  bool available = false;
  std::string description;  ///< what it is, or why it cannot be used
  /// Of a renderer's device: why Kind::automatic passed over a GPU whose driver is installed. Else empty.
  std::string warning{};
};

/// The CPU, then each CUDA device, or one unavailable entry that says why there is none.
RASTRUM_API std::vector<DeviceInfo> devices();

/// One built-in scene of a self-test.
struct SelfTestCase {
  std::string name;
  bool passed = false;
  std::string detail;  ///< what was compared, or the first pixel that differed
};

struct SelfTestReport {
  DeviceInfo device;
  std::vector<SelfTestCase> cases;
};

/// Draws built-in scenes on `device` and on a scalar reference, and compares every bit of every layer.
/// Throws DeviceError if the device cannot be opened.
RASTRUM_API SelfTestReport self_test(Device device = {});

struct ReportOptions {
  /// From 0.01 to 1: shrinks the pictures and the scenes along each side, for a device that is slow.
  double scale = 1;
  /// Is called with the name of each scene before it is timed.
  std::function<void(std::string_view)> on_progress{};
};

/// Times generated scenes stage by stage on the device that has been `tested`, on CUDA also with other
/// tuning, and writes all of that and the self-test's cases as Markdown. Returns whether every frame had the
/// CPU's bits. Throws FileError, and InvalidArgument for bad options.
RASTRUM_API bool write_device_report(const SelfTestReport& tested, const std::filesystem::path& path,
                                     const ReportOptions& options = {});

/// The library's version, as "major.minor.patch".
RASTRUM_API const char* version() noexcept;

}  // namespace rastrum
