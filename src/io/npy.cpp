// NumPy's .npy, for arrays of plain numbers.

#include "io/npy.hpp"

#include <algorithm>
#include <cmath>

#include "checks.hpp"
#include "io/binary.hpp"
#include "io/output_file.hpp"
#include "io/text.hpp"
#include "rastrum/limits.hpp"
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

struct NpyArray {
  std::string_view code;  ///< such as "f4"
  Scalar type;            ///< of the same size for "f2", which is none
  std::endian order;
  bool by_columns;
  std::vector<std::int64_t> shape;
  std::string shape_text;
  std::uint64_t count = 1;
  const char* data;

  explicit NpyArray(const InputFile& file) {
    if (!is_npy(file)) file.fail("it is no .npy file");
    ByteCursor cursor(file, file.bytes().data() + 6);
    const bool is_first_version = (cursor.read<std::uint16_t>() & 255) == 1;
    const std::size_t length = is_first_version ? cursor.read<std::uint16_t>() : cursor.read<std::uint32_t>();
    const std::string_view header = cursor.rest().substr(0, length);
    cursor.take(length, 1);
    read_type(file, npy_entry(file, header, "descr", '\'', '\''));
    read_shape(file, npy_entry(file, header, "shape", '(', ')'));
    by_columns = header.find("True") != std::string_view::npos;
    data = cursor.place();
    cursor.take(count, size_of(type));
  }

  double at(std::size_t index) const { return read_scalar(data + index * size_of(type), type, order); }

 private:
  void read_type(const InputFile& file, std::string_view description) {
    // In the order of Scalar.
    constexpr std::array<std::string_view, 10> codes{"i1", "u1", "i2", "u2", "i4",
                                                     "u4", "i8", "u8", "f4", "f8"};
    code = description.substr(std::min<std::size_t>(1, description.size()));
    if (code == "b1") code = "u1";
    const auto* found = std::ranges::find(codes, description == "<f2" ? "u2" : code);
    if (found == codes.end())
      file.fail("it holds " + quote(description) + ", and labels or images must be numbers");
    type = static_cast<Scalar>(found - codes.begin());
    order = description[0] == '>' ? std::endian::big : std::endian::little;
  }

  void read_shape(const InputFile& file, std::string_view sides) {
    shape_text = "its shape is (" + to_utf8(sides.substr(0, 60)) + ")";
    const Text text(InputFile(file.path(), sides));
    for (Cursor cursor(text); cursor.more(); cursor.accept(',')) {
      std::int64_t& side = shape.emplace_back();
      if (!cursor.digits(side) || side < 0 || __builtin_mul_overflow(count, side, &count))
        file.fail(shape_text + ", which is none");
    }
  }
};

}  // namespace

bool is_npy(const InputFile& file) { return file.bytes().starts_with("\x93NUMPY"); }

std::vector<std::int32_t> read_labels(const InputFile& file) {
  const NpyArray array(file);
  if (array.code == "f2") file.fail("it holds 16-bit floats, and labels must be wider numbers or integers");
  if (std::ssize(array.shape) - std::ranges::count(array.shape, 1) > 1)
    file.fail(array.shape_text + ", and labels must be one list");
  if (array.count == 0) file.fail("it holds no labels");
  std::vector<std::int32_t> labels(array.count);
  for (std::size_t i = 0; i < labels.size(); ++i) {
    const double value = array.at(i);
    if (!std::isnan(value) && !(value >= INT32_MIN && value <= INT32_MAX && value == std::floor(value)))
      file.fail_at_byte(array.data + i * size_of(array.type),
                        to_text(value) + " is no label: one must be a whole number that fits 32 bits");
    labels[i] = std::isnan(value) ? -1 : static_cast<std::int32_t>(value);
  }
  return labels;
}

Raster read_npy_raster(const InputFile& file) {
  const NpyArray array(file);
  std::vector<std::int64_t> shape = array.shape;
  if (shape.size() == 2) shape.push_back(1);
  if (shape.size() != 3 || array.count == 0 || std::ranges::max(shape) > limits::image_side)
    file.fail(array.shape_text + ", and an image's must be (H, W) or (H, W, C), each from 1 to " +
              std::to_string(limits::image_side));
  Raster raster{
      array.data, {static_cast<int>(shape[1]), static_cast<int>(shape[0])}, static_cast<int>(shape[2])};
  if (array.by_columns) raster.strides = {{1, shape[0], shape[0] * shape[1]}};
  // In the order of NumberType.
  constexpr std::array<std::string_view, 7> codes{"u1", "u2", "i4", "i8", "f2", "f4", "f8"};
  const auto* found = std::ranges::find(codes, array.code);
  const bool is_aligned = std::bit_cast<std::uintptr_t>(array.data) % size_of(array.type) == 0;
  if (found != codes.end() && array.order == std::endian::native && is_aligned) {
    raster.type = static_cast<NumberType>(found - codes.begin());
    raster.owner = std::make_shared<InputFile>(file);
    return raster;
  }
  if (array.code == "f2") file.fail("its numbers are not aligned");
  const auto numbers = std::make_shared<std::vector<double>>(array.count);
  for (std::size_t i = 0; i < array.count; ++i) (*numbers)[i] = array.at(i);
  return {numbers->data(), raster.size,  raster.channels, NumberType::float64,
          raster.strides,  Memory::host, numbers};
}

void write_npy(const std::filesystem::path& path, const char* type, const std::vector<std::size_t>& shape,
               std::string_view bytes) {
  std::string sides;
  for (const std::size_t side : shape) sides += (sides.empty() ? "" : ", ") + std::to_string(side);
  std::string header = std::string("{'descr': '") + type + "', 'fortran_order': False, 'shape': (" + sides +
                       (shape.size() == 1 ? ",), }" : "), }");
  header.resize(117, ' ');  // the numbers start at byte 128
  write_file(path, {{"\x93NUMPY\x01\x00\x76\x00", 10}, header, "\n", bytes});
}

}  // namespace io

std::vector<std::int32_t> load_labels(const std::filesystem::path& path) {
  return io::read_labels(io::InputFile(path));
}

}  // namespace rastrum
