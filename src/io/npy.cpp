// NumPy's .npy, as far as a list of labels needs it.

#include "io/npy.hpp"

#include <algorithm>
#include <cmath>

#include "checks.hpp"
#include "io/binary.hpp"
#include "io/text.hpp"
#include "rastrum/load.hpp"

namespace rastrum {
namespace io {
namespace {

/// What stands between `open` and `close` after a key of the header's dictionary.
std::string_view npy_entry(const InputFile& file, std::string_view header, const char* key, char open,
                           char close) {
  const std::size_t colon = header.find(':', header.find(key)), first = header.find_first_not_of(": ", colon);
  const std::size_t end =
      first < header.size() && header[first] == open ? header.find(close, first + 1) : std::string_view::npos;
  if (end == std::string_view::npos) file.fail("its header has no plain " + quote(key));
  return header.substr(first + 1, end - first - 1);
}

Scalar npy_scalar(const InputFile& file, std::string_view description) {
  // In the order of Scalar.
  constexpr std::array<std::string_view, 10> codes{"i1", "u1", "i2", "u2", "i4",
                                                   "u4", "i8", "u8", "f4", "f8"};
  const std::string_view code = description.substr(std::min<std::size_t>(1, description.size()));
  const auto* found = std::ranges::find(codes, code == "b1" ? "u1" : code);
  if (found == codes.end()) file.fail("it holds " + quote(description) + ", and labels must be numbers");
  return static_cast<Scalar>(found - codes.begin());
}

/// Of an array with at most one side that is not 1.
std::uint64_t npy_length(const InputFile& file, std::string_view shape) {
  const Text text(InputFile(file.path(), shape));
  std::int64_t length = 1;
  for (Cursor cursor(text); cursor.more(); cursor.accept(',')) {
    std::int64_t side = 0;
    if (!cursor.digits(side) || side < 0 || (side != 1 && length != 1))
      file.fail("its shape is (" + to_utf8(shape.substr(0, 60)) + "), and labels must be one list");
    length *= side;
  }
  return length;
}

}  // namespace

std::vector<std::int32_t> read_labels(const InputFile& file) {
  if (!file.bytes().starts_with("\x93NUMPY")) file.fail("it is no .npy file");
  ByteCursor cursor(file, file.bytes().data() + 6);
  const bool is_first_version = (cursor.read<std::uint16_t>() & 255) == 1;
  const std::size_t header_bytes =
      is_first_version ? cursor.read<std::uint16_t>() : cursor.read<std::uint32_t>();
  const std::string_view header = cursor.rest().substr(0, header_bytes);
  cursor.take(header_bytes, 1);
  const std::string_view description = npy_entry(file, header, "descr", '\'', '\'');
  const Scalar type = npy_scalar(file, description);
  const std::uint64_t count = npy_length(file, npy_entry(file, header, "shape", '(', ')'));
  if (count == 0) file.fail("it holds no labels");
  const char* next = cursor.place();
  cursor.take(count, size_of(type));
  std::vector<std::int32_t> labels(count);
  for (std::int32_t& label : labels) {
    const double value =
        read_scalar(next, type, description[0] == '>' ? std::endian::big : std::endian::little);
    if (!std::isnan(value) && !(value >= INT32_MIN && value <= INT32_MAX && value == std::floor(value)))
      file.fail_at_byte(next, to_text(value) + " is no label: one must be a whole number that fits 32 bits");
    label = std::isnan(value) ? -1 : static_cast<std::int32_t>(value);
    next += size_of(type);
  }
  return labels;
}

}  // namespace io

std::vector<std::int32_t> load_labels(const std::filesystem::path& path) {
  return io::read_labels(io::InputFile(path));
}

}  // namespace rastrum
