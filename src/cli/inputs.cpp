#include "cli/inputs.hpp"

#include <algorithm>

#include "cli/patterns.hpp"

namespace rastrum::cli {
namespace {

std::string text_of(Size size) { return std::to_string(size.width) + "x" + std::to_string(size.height); }

bool is_file(const std::filesystem::path& path) {
  std::error_code error;
  return std::filesystem::is_regular_file(path, error);
}

double first_channel_at(const Raster& raster, int column, int row) {
  const auto strides = raster.strides.value_or(
      std::array<std::ptrdiff_t, 3>{std::ptrdiff_t{raster.size.width} * raster.channels, raster.channels, 1});
  const auto read = [&]<class Number>(Number) {
    return static_cast<double>(
        static_cast<const Number*>(raster.data)[row * strides[0] + column * strides[1]]);
  };
  switch (raster.type) {
    case NumberType::uint8:
      return read(std::uint8_t{});
    case NumberType::uint16:
      return read(std::uint16_t{});
    case NumberType::int32:
      return read(std::int32_t{});
    case NumberType::int64:
      return read(std::int64_t{});
    case NumberType::float32:
      return read(float{});
    case NumberType::float64:
      return read(double{});
    case NumberType::float16:
      break;
  }
  throw InvalidArgument("labels and weights cannot be 16-bit floats here");
}

/// The weights so far, or ones, times `factor` at each pixel.
template <class Factor>
Raster multiplied(const Raster& weight, Size size, const Factor& factor) {
  const Image<float> product(size);
  float* next = product.data();
  for (int row = 0; row < size.height; ++row) {
    for (int column = 0; column < size.width; ++column)
      *next++ = static_cast<float>((weight.data == nullptr ? 1 : first_channel_at(weight, column, row)) *
                                   factor(column, row));
  }
  return raster_of(product);
}

/// Without its later channels.
Raster narrowed_to(Raster raster, int channels) {
  if (!raster.strides)
    raster.strides = {{std::ptrdiff_t{raster.size.width} * raster.channels, raster.channels, 1}};
  raster.channels = channels;
  return raster;
}

/// A picture's alpha says how much of each pixel is the object.
void weigh_by_alpha(ViewImages& view) {
  const std::span pixels(static_cast<const Color*>(view.image.data), view.image.size.area());
  view.image = narrowed_to(view.image, 3);
  if (std::ranges::all_of(pixels, [](Color color) { return color.a == 255; })) return;
  view.weight = multiplied(view.weight, view.image.size, [&](int column, int row) {
    return pixels[Size{view.image.size.width, row}.area() + column].a / 255.0;
  });
}

}  // namespace

Inputs::Inputs(const LiftArguments& arguments, const CameraSet& views)
    : arguments_(arguments),
      views_(views),
      pattern_(arguments.labels.empty() ? arguments.images : arguments.labels) {
  if (arguments.output.extension() != ".npy" && arguments.output.extension() != ".NPY")
    kind_ = RasterKind::colors;
  if (!arguments.labels.empty()) kind_ = RasterKind::labels;
}

std::filesystem::path Inputs::find(const std::string& pattern, std::size_t view) const {
  const bool is_folder =
      pattern.find('{') == std::string::npos && !(views_.names.size() == 1 && is_file(pattern));
  std::filesystem::path bare =
      expand(is_folder ? (std::filesystem::path(pattern) / "{name}").string() : pattern,
             confined(views_.names[view]), view);
  if (is_file(bare)) return bare;
  for (std::string extension :
       {".png", ".jpg", ".jpeg", ".npy", ".webp", ".tif", ".tiff", ".bmp", ".ppm", ".pgm"}) {
    for (int spelling = 0; spelling < 2; ++spelling) {
      if (is_file(bare.string() + extension)) return bare.string() + extension;
      for (char& c : extension) c = c >= 'a' ? static_cast<char>(c - 'a' + 'A') : c;
    }
  }
  return bare;
}

std::string Inputs::fault_of(const std::filesystem::path& path, std::size_t view,
                             std::vector<std::filesystem::path>& turned) const {
  if (!is_file(path)) return path.string() + ": it is missing";
  try {
    const auto [size, orientation] = load_raster_header(path);
    const Camera& camera = views_.cameras[view];
    if (fits_camera(size, camera)) {
      if (orientation != 1) turned.push_back(path);
      return {};
    }
    std::string fault =
        path.string() + ": it has " + text_of(size) + " pixels, and its camera " + text_of(camera.size());
    if (!fits_camera({size.height, size.width}, camera)) return fault;
    return fault + (orientation >= 5 ? ". The camera is for the picture as its EXIF orientation " +
                                           std::to_string(orientation) + " turns it: store it turned"
                                     : ". It has been turned, perhaps by its EXIF orientation");
  } catch (const FileError& error) {
    return error.what();
  }
}

std::vector<std::size_t> Inputs::chosen_views() const {
  std::vector<std::size_t> chosen;
  for (std::size_t view = 0; view < views_.cameras.size(); ++view) {
    if (!arguments_.skip_missing || is_file(image_path(view))) chosen.push_back(view);
  }
  if (chosen.empty() && !views_.cameras.empty())
    throw FileError(pattern_, "no view has an image; the first would be " + image_path(0).string());
  return chosen;
}

std::vector<std::string> Inputs::check(std::span<const std::size_t> chosen) const {
  constexpr std::size_t most_named = 10;
  std::vector<std::filesystem::path> turned;
  std::string named;
  std::size_t faults = 0, missing = 0;
  for (const std::size_t view : chosen) {
    missing += is_file(image_path(view)) ? 0 : 1;
    for (const std::string& pattern : {pattern_, arguments_.weights}) {
      const std::string fault = pattern.empty() ? "" : fault_of(find(pattern, view), view, turned);
      if (!fault.empty() && faults++ < most_named) named += "\n  " + fault;
    }
  }
  if (faults > most_named) named += "\n  and more";
  if (missing != 0 && missing != chosen.size())
    named += "\n  --skip-missing leaves out the views without an image";
  if (faults != 0)
    throw FileError(pattern_, std::to_string(faults) + " of the images cannot be used:" + named);
  if (turned.empty()) return {};
  return {std::to_string(turned.size()) +
          " images have an EXIF orientation, which is not applied, as COLMAP and Metashape do not apply it; "
          "the first is " +
          turned[0].string()};
}

ViewImages Inputs::read(std::size_t view) const {
  const std::filesystem::path path = image_path(view);
  ViewImages images{load_raster(path, kind_), {}};
  const Raster& image = images.image;
  const bool is_array = path.extension() == ".npy" || path.extension() == ".NPY";
  if (!arguments_.weights.empty()) {
    const std::filesystem::path weights = find(arguments_.weights, view);
    images.weight = narrowed_to(load_raster(weights), 1);
    if (images.weight.size != image.size)
      throw FileError(
          weights, "it has " + text_of(images.weight.size) + " pixels, and its image " + text_of(image.size));
  }
  if (image.type == NumberType::uint8 && image.channels == 4 && !is_array) weigh_by_alpha(images);
  // 65535 is how rastrum render writes that nothing is seen.
  const double none =
      kind_ == RasterKind::labels && image.type == NumberType::uint16 && !is_array ? 65535 : -1;
  if (none > 0 || arguments_.ignored_label) {
    images.weight = multiplied(images.weight, image.size, [&](int column, int row) {
      const double label = first_channel_at(image, column, row);
      return label == none || label == arguments_.ignored_label.value_or(-1) ? 0 : 1;
    });
  }
  return images;
}

}  // namespace rastrum::cli
