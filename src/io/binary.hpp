#pragma once

// Reading numbers from bytes, in either byte order and within bounds.

#include <algorithm>
#include <array>
#include <bit>
#include <cstring>

#include "io/input_file.hpp"

namespace rastrum::io {

template <class T>
T read_as(const void* bytes, std::endian order = std::endian::little) {
  std::array<char, sizeof(T)> copy;
  std::memcpy(copy.data(), bytes, sizeof(T));
  if (order != std::endian::native) std::ranges::reverse(copy);
  return std::bit_cast<T>(copy);
}

enum class Scalar { int8, uint8, int16, uint16, int32, uint32, int64, uint64, float32, float64 };

inline std::size_t size_of(Scalar type) {
  constexpr std::array<std::size_t, 10> sizes{1, 1, 2, 2, 4, 4, 8, 8, 4, 8};
  return sizes[static_cast<std::size_t>(type)];
}

inline bool is_real(Scalar type) { return type >= Scalar::float32; }

inline double read_rare_scalar(const void* bytes, Scalar type, std::endian order) {
  switch (type) {
    case Scalar::int8:
      return read_as<std::int8_t>(bytes);
    case Scalar::uint8:
      return read_as<std::uint8_t>(bytes);
    case Scalar::int16:
      return read_as<std::int16_t>(bytes, order);
    case Scalar::uint16:
      return read_as<std::uint16_t>(bytes, order);
    case Scalar::int32:
      return read_as<std::int32_t>(bytes, order);
    case Scalar::uint32:
      return read_as<std::uint32_t>(bytes, order);
    case Scalar::int64:
      return static_cast<double>(read_as<std::int64_t>(bytes, order));
    case Scalar::uint64:
      return static_cast<double>(read_as<std::uint64_t>(bytes, order));
    default:
      return read_as<double>(bytes, order);
  }
}

inline double read_scalar(const void* bytes, Scalar type, std::endian order = std::endian::little) {
  return type == Scalar::float32 ? read_as<float>(bytes, order) : read_rare_scalar(bytes, type, order);
}

/// A place in a binary file, which cannot pass the end.
class ByteCursor {
 public:
  ByteCursor(const InputFile& file, const char* at, std::endian order = std::endian::little)
      : file_(&file), at_(at), order_(order) {}

  const char* place() const { return at_; }
  std::string_view rest() const { return file_->bytes().substr(at_ - file_->bytes().data()); }
  [[noreturn]] void fail(const std::string& cause) const { file_->fail_at_byte(at_, cause); }

  /// Passes `count` things of `size` bytes, and returns the first.
  const char* take(std::uint64_t count, std::size_t size) {
    std::uint64_t bytes = 0;
    if (__builtin_mul_overflow(count, size, &bytes) || bytes > rest().size()) fail("the file is cut short");
    at_ += bytes;
    return at_ - bytes;
  }

  template <class T>
  T read() {
    return read_as<T>(take(1, sizeof(T)), order_);
  }

  double read(Scalar type) { return read_scalar(take(1, size_of(type)), type, order_); }

 private:
  const InputFile* file_;
  const char* at_;
  std::endian order_;
};

/// The cause to give when a header announces more than the rest of its file can hold.
inline std::string too_many(std::uint64_t count, const std::string& what, std::size_t bytes_left) {
  return "the header counts " + std::to_string(count) + " " + what +
         ", more than the size of the file can hold (" + std::to_string(bytes_left) +
         " bytes remain): it is cut short, or the count is wrong";
}

}  // namespace rastrum::io
