#include "rastrum/save.hpp"

#include <algorithm>
#include <bit>
#include <cmath>

#include "checks.hpp"
#include "device/memory.hpp"
#include "geometry/srgb.hpp"
#include "io/images/exr.hpp"
#include "io/images/stb.hpp"
#include "io/input_file.hpp"
#include "io/npy.hpp"
#include "io/output_file.hpp"
#include "shade/layers.hpp"

namespace rastrum {
namespace {

namespace fs = std::filesystem;

static_assert(std::endian::native == std::endian::little, "NPY and PFM headers say so");

/// Returns the extension.
template <class Pixel>
std::string require_format(const fs::path& path) {
  const std::span<const std::string_view> allowed = extensions_for<Pixel>;
  std::string extension = io::extension_of(path), list = ".npy";
  if (extension == ".npy" || std::ranges::find(allowed, extension) != allowed.end()) return extension;
  for (const std::string_view other : allowed)
    list.append(other == allowed.back() ? " or " : ", ").append(other);
  throw InvalidArgument(path.string() + ": this layer is saved as " + list + ", not as '" + extension + "'");
}

/// Calls `visit` with the row of `layer`, which `path` must be able to hold.
template <class Visit>
void with_row_of(Layer layer, const fs::path& path, const Visit& visit) {
  if (!std::has_single_bit(static_cast<std::uint32_t>(layer)) || !has(every_layer, layer))
    throw InvalidArgument("layer must be exactly one layer");
  for_each_layer([&](const auto& row) {
    if (row.flag != layer) return;
    require_format<PixelOf<decltype(row)>>(path);
    visit(row);
  });
}

template <class T>
std::string require_savable(const Image<T>& image, const fs::path& path) {
  if (image.pixels().empty())
    throw InvalidArgument(path.string() + ": the image is empty; was its layer rendered?");
  std::string extension = require_format<T>(path);
  if (extension != ".npy" && extension != ".pfm" && image.size().area() > 500'000'000) {
    throw FileError(path, "more than 500 million pixels can be saved only as .npy or .pfm");
  }
  return extension;
}

template <class T>
std::string_view bytes_of(std::span<T> values) {
  return {reinterpret_cast<const char*>(values.data()), values.size_bytes()};
}

template <class T>
SaveResult write_npy(const Image<T>& image, const fs::path& path, const char* type, int channels) {
  std::vector<std::size_t> shape{static_cast<std::size_t>(image.height()),
                                 static_cast<std::size_t>(image.width())};
  if (channels != 1) shape.push_back(channels);
  io::write_npy(path, type, shape, bytes_of(image.pixels()));
  return {};
}

/// NPY, EXR or PFM.
template <class T>
SaveResult write_floats(const Image<T>& image, const fs::path& path, const std::string& extension) {
  constexpr int channels = std::is_same_v<T, float> ? 1 : (std::is_same_v<T, glm::vec2> ? 2 : 3);
  if (extension == ".npy") return write_npy(image, path, "<f4", channels);
  if (extension == ".exr") {
    io::write_exr(path, reinterpret_cast<const float*>(image.data()), image.size(), channels);
    return {};
  }
  const Buffer<T> flipped(image.size().area());
  for (int row = 0; row < image.height(); ++row) {
    std::copy_n(&image.at(0, image.height() - 1 - row), image.width(),
                &flipped[Size{image.width(), row}.area()]);
  }
  io::write_file(path, {channels == 1 ? "Pf\n" : "PF\n",
                        std::to_string(image.width()) + " " + std::to_string(image.height()), "\n-1.0\n",
                        bytes_of(std::span<T>(flipped))});
  return {};
}

template <class T, class Convert>
auto converted(const Image<T>& image, const Convert& convert) {
  Buffer<decltype(convert(T{}))> pixels(image.size().area());
  std::ranges::transform(image.pixels(), pixels.data(), convert);
  return pixels;
}

/// Writes big-endian steps, and returns how many depths did not fit. Its forms are those that GCC vectorises.
std::uint32_t quantize_depth(std::span<const float> depths, double scale, std::uint16_t* steps) {
  std::uint32_t overflowed = 0;
  for (std::size_t i = 0; i < depths.size(); ++i) {
    const auto step = static_cast<std::uint32_t>(
        static_cast<std::int32_t>(rules::clamp(depths[i] * scale + 0.5, -1.0, 65536.0)));
    const std::uint32_t over = step >> 16 & 1, kept = step & (over - 1);
    overflowed += over;
    steps[i] = static_cast<std::uint16_t>(kept >> 8 | kept << 8);
  }
  return overflowed;
}

Color over_white(Color c) {
  if (c.a == 255) return c;
  const rules::LinearColor front = to_linear(c);
  return to_srgb(mix({{1, 1, 1}, 1}, front, front.alpha));
}

}  // namespace

SaveResult save(const Image<Color>& color, const fs::path& path, const SaveOptions& options) {
  const std::string extension = require_savable(color, path);
  if (extension == ".npy") return write_npy(color, path, "|u1", 4);
  require(options.jpeg_quality >= 1 && options.jpeg_quality <= 100, "jpeg_quality", "from 1 to 100",
          options.jpeg_quality);
  io::write_file(path, {extension == ".png" ? io::stb::encode_png(color.data(), color.size(), 4)
                                            : io::stb::encode_jpeg(converted(color, over_white).data(),
                                                                   color.size(), 4, options.jpeg_quality)});
  return {};
}

SaveResult save(const Image<float>& depth, const fs::path& path, const SaveOptions& options) {
  const std::string extension = require_savable(depth, path);
  if (extension != ".png") return write_floats(depth, path, extension);
  const double scale = options.depth_scale;
  require(scale > 0 && std::isfinite(scale), "depth_scale", "above 0 and finite", scale);
  const Buffer<std::uint16_t> steps(depth.size().area());
  const std::size_t overflowed = quantize_depth(depth.pixels(), scale, steps.data());
  io::write_file(path, {io::stb::encode_png16(steps.data(), depth.size())});
  return {overflowed};
}

SaveResult save(const Image<std::int32_t>& ids, const fs::path& path, const SaveOptions& /*options*/) {
  if (require_savable(ids, path) == ".npy") return write_npy(ids, path, "<i4", 1);
  const auto [least, most] = std::ranges::minmax(ids.pixels());
  if (least < -1 || most >= UINT16_MAX)
    throw InvalidArgument(path.string() + ": a 16-bit PNG holds values from -1 to 65534, not " +
                          std::to_string(least < -1 ? least : most) + ": save it as .npy");
  const auto big_endian =
      converted(ids, [](std::int32_t id) { return __builtin_bswap16(static_cast<std::uint16_t>(id)); });
  io::write_file(path, {io::stb::encode_png16(big_endian.data(), ids.size())});
  return {};
}

SaveResult save(const Image<glm::vec2>& uv, const fs::path& path, const SaveOptions& /*options*/) {
  return write_floats(uv, path, require_savable(uv, path));
}

SaveResult save(const Image<glm::vec3>& vectors, const fs::path& path, const SaveOptions& /*options*/) {
  const std::string extension = require_savable(vectors, path);
  if (extension != ".png") return write_floats(vectors, path, extension);
  const auto bytes = converted(vectors, [](const glm::vec3& v) {
    return std::array{unit_to_byte(v.x / 2 + 0.5F), unit_to_byte(v.y / 2 + 0.5F),
                      unit_to_byte(v.z / 2 + 0.5F)};
  });
  io::write_file(path, {io::stb::encode_png(bytes.data(), vectors.size(), 3)});
  return {};
}

SaveResult save(const Image<bool>& mask, const fs::path& path, const SaveOptions& /*options*/) {
  if (require_savable(mask, path) == ".npy") return write_npy(mask, path, "|b1", 1);
  const auto bytes = converted(mask, [](bool seen) { return static_cast<std::uint8_t>(seen ? 255 : 0); });
  io::write_file(path, {io::stb::encode_png(bytes.data(), mask.size(), 1)});
  return {};
}

SaveResult save(const Frame& frame, Layer layer, const fs::path& path, const SaveOptions& options) {
  SaveResult result;
  with_row_of(layer, path, [&](const auto& row) { result = save(frame.*row.image, path, options); });
  return result;
}

void check_output(Layer layer, const fs::path& path) {
  with_row_of(layer, path, [&](const auto& /*row*/) { io::require_writable(path); });
}

}  // namespace rastrum
