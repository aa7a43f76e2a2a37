#pragma once

#include <filesystem>
#include <stdexcept>
#include <string>
#include <utility>

#include "rastrum/export.hpp"

namespace rastrum {

/// The base of all that rastrum throws, apart from std::bad_alloc.
class RASTRUM_API Error : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

/// The caller passed an impossible value. The message names it.
class RASTRUM_API InvalidArgument : public Error {
 public:
  using Error::Error;
};

/// A scene is beyond one of the limits in limits.hpp.
class RASTRUM_API LimitError : public Error {
 public:
  using Error::Error;
};

/// A file could not be read or written. The message names the file, the place in it and the cause.
class RASTRUM_API FileError : public Error {
 public:
  FileError(std::filesystem::path path, const std::string& cause)
      : Error(path.string() + ": " + cause), path_(std::move(path)) {}

  const std::filesystem::path& path() const noexcept { return path_; }

 private:
  std::filesystem::path path_;
};

/// A CUDA device is missing or has failed.
class RASTRUM_API DeviceError : public Error {
 public:
  DeviceError(std::string code, const std::string& message) : Error(message), code_(std::move(code)) {}

  /// CUDA's name for the failure, such as "cudaErrorMemoryAllocation".
  const std::string& code() const noexcept { return code_; }

 private:
  std::string code_;
};

}  // namespace rastrum
