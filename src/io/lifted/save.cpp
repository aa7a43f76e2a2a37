// What was lifted, as an array, a coloured mesh or a texture.

#include "rastrum/save.hpp"

#include <cmath>

#include "checks.hpp"
#include "io/models/ply_writer.hpp"
#include "io/npy.hpp"
#include "io/output_file.hpp"

namespace rastrum {
namespace {

constexpr Color unseen_color{128, 128, 128, 255};

Color color_of_label(std::int32_t label) {
  if (label < 0) return unseen_color;
  const std::uint32_t hash = (static_cast<std::uint32_t>(label) + 1) * 0x9E3779B1U;
  const auto channel = [&](int shift) {
    return static_cast<std::uint8_t>(48 + (hash >> shift & 255) * 207 / 255);
  };
  return {channel(24), channel(16), channel(8), 255};
}

std::vector<Color> colors_of(const LiftResult& result) {
  std::vector<Color> colors(result.weights.size(), unseen_color);
  if (!result.labels.empty()) {
    std::ranges::transform(result.labels, colors.begin(), color_of_label);
    return colors;
  }
  require(result.channels == 3 || result.channels == 4 || colors.empty(), "the channels of colours", "3 or 4",
          result.channels);
  const auto byte = [](float value) {
    return static_cast<std::uint8_t>(value > 0 ? std::lround(std::min(value, 255.0F)) : 0);
  };
  for (std::size_t i = 0; i < colors.size(); ++i) {
    const float* v = &result.values[i * result.channels];
    // A texture's padding has values and no weight.
    if (result.weights[i] > 0 || result.onto == Elements::texels)
      colors[i] = {byte(v[0]), byte(v[1]), byte(v[2]), result.channels == 4 ? byte(v[3]) : std::uint8_t{255}};
  }
  return colors;
}

template <class T>
void save_texture(const std::vector<T>& texels, Size size, const std::filesystem::path& path) {
  const Image<T> image(size);
  std::ranges::copy(texels, image.data());
  save(image, path);
}

void save_array(const LiftResult& result, const std::filesystem::path& path) {
  std::vector<std::size_t> shape{result.weights.size()};
  if (result.onto == Elements::texels)
    shape = {static_cast<std::size_t>(result.texture_size.height),
             static_cast<std::size_t>(result.texture_size.width)};
  const auto write = [&](const char* type, const auto& numbers) {
    io::write_npy(path, type, shape, {reinterpret_cast<const char*>(numbers.data()), 4 * numbers.size()});
  };
  if (!result.labels.empty()) return write("<i4", result.labels);
  shape.push_back(result.channels);
  write("<f4", result.values);
}

}  // namespace

void check_output(Elements onto, const std::filesystem::path& path) {
  const std::string extension = io::extension_of(path), other = onto == Elements::texels ? ".png" : ".ply";
  if (extension != ".npy" && extension != other) {
    throw InvalidArgument(path.string() + ": what is lifted onto " +
                          (onto == Elements::texels ? "texels" : "vertices or faces") +
                          " is saved as .npy or " + other + ", not as '" + extension + "'");
  }
  io::require_writable(path);
}

void save(const LiftResult& result, const Scene& scene, const std::filesystem::path& path) {
  check_output(result.onto, path);
  const std::uint64_t count =
      result.onto == Elements::texels
          ? result.texture_size.area()
          : (result.onto == Elements::faces ? scene.triangle_count() : scene.vertex_count());
  const bool is_whole =
      result.labels.empty() ? result.values.size() == count * result.channels : result.labels.size() == count;
  if (result.weights.size() != count || !is_whole)
    throw InvalidArgument(path.string() + ": the result is not of this scene's " + std::to_string(count) +
                          " elements");
  if (io::extension_of(path) == ".npy") return save_array(result, path);
  if (result.onto != Elements::texels) return io::write_ply(scene, result, colors_of(result), path);
  result.labels.empty() ? save_texture(colors_of(result), result.texture_size, path)
                        : save_texture(result.labels, result.texture_size, path);
}

}  // namespace rastrum
