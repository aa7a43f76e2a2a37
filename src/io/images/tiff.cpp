#include <tiffio.h>

#include <algorithm>
#include <climits>

#include "io/images/codecs.hpp"

namespace rastrum::io {
namespace {

/// libtiff's handle on bytes in memory. Its messages go nowhere, and its global handlers are left alone.
class Tiff {
 public:
  explicit Tiff(std::string_view bytes) : bytes_(bytes) {
    const std::unique_ptr<TIFFOpenOptions, void (*)(TIFFOpenOptions*)> options(TIFFOpenOptionsAlloc(),
                                                                               TIFFOpenOptionsFree);
    if (!options) throw std::bad_alloc();
    const auto ignore = [](TIFF*, void*, const char*, const char*, va_list) { return 1; };
    TIFFOpenOptionsSetErrorHandlerExtR(options.get(), ignore, nullptr);
    TIFFOpenOptionsSetWarningHandlerExtR(options.get(), ignore, nullptr);
    // A strip or a tile is unpacked whole, and deflate shrinks by at most 1032 to 1.
    TIFFOpenOptionsSetMaxSingleMemAlloc(options.get(),
                                        static_cast<tmsize_t>((64 << 20) + 4096 * bytes.size()));
    handle_.reset(TIFFClientOpenExt(
        "", "rm", this, read, [](thandle_t, void*, tmsize_t) -> tmsize_t { return -1; }, seek,
        [](thandle_t) { return 0; }, [](thandle_t self) -> toff_t { return of(self).bytes_.size(); }, nullptr,
        nullptr, options.get()));
  }

  TIFF* get() const { return handle_.get(); }

  std::optional<Size> size() const {
    std::uint32_t width = 0, height = 0;
    if (!handle_ || TIFFGetField(get(), TIFFTAG_IMAGEWIDTH, &width) == 0 ||
        TIFFGetField(get(), TIFFTAG_IMAGELENGTH, &height) == 0 || std::min(width, height) == 0 ||
        std::max(width, height) > INT_MAX)
      return std::nullopt;
    return Size{static_cast<int>(width), static_cast<int>(height)};
  }

 private:
  static Tiff& of(thandle_t self) { return *static_cast<Tiff*>(self); }

  static tmsize_t read(thandle_t self, void* to, tmsize_t size) {
    Tiff& t = of(self);
    const std::size_t count =
        t.bytes_.copy(static_cast<char*>(to), size, std::min<std::size_t>(t.at_, t.bytes_.size()));
    t.at_ += count;
    return static_cast<tmsize_t>(count);
  }

  static toff_t seek(thandle_t self, toff_t offset, int origin) {
    Tiff& t = of(self);
    return t.at_ = offset + (origin == SEEK_SET ? 0 : (origin == SEEK_CUR ? t.at_ : t.bytes_.size()));
  }

  std::string_view bytes_;
  toff_t at_ = 0;
  std::unique_ptr<TIFF, void (*)(TIFF*)> handle_{nullptr, TIFFClose};
};

}  // namespace

std::optional<Size> measure_tiff(std::string_view bytes) { return Tiff(bytes).size(); }

Image<Color> decode_tiff(std::string_view bytes) {
  const Tiff tiff(bytes);
  Image<Color> image(tiff.size().value_or(Size{}));
  // libtiff multiplies by an alpha that it knows to be straight, which loses the colour of clear texels. So
  // it is told that this is done already.
  std::uint16_t extras = 0;
  const std::uint16_t* kinds = nullptr;
  const bool has_alpha =
      !image.empty() && TIFFGetField(tiff.get(), TIFFTAG_EXTRASAMPLES, &extras, &kinds) != 0 && extras == 1;
  const bool is_premultiplied = has_alpha && *kinds == EXTRASAMPLE_ASSOCALPHA;
  if (const std::uint16_t kind = EXTRASAMPLE_ASSOCALPHA; has_alpha && *kinds == EXTRASAMPLE_UNASSALPHA)
    TIFFSetField(tiff.get(), TIFFTAG_EXTRASAMPLES, 1, &kind);
  if (image.empty() ||
      TIFFReadRGBAImageOriented(tiff.get(), image.width(), image.height(),
                                reinterpret_cast<std::uint32_t*>(image.data()), ORIENTATION_TOPLEFT, 1) == 0)
    return {};
  for (Color& c : is_premultiplied ? image.pixels() : std::span<Color>()) {
    for (std::uint8_t* channel : {&c.r, &c.g, &c.b})
      *channel = static_cast<std::uint8_t>(std::min(255, (*channel * 255 + c.a / 2) / std::max<int>(c.a, 1)));
  }
  return image;
}

}  // namespace rastrum::io
