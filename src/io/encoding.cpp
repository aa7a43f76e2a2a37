#include "io/encoding.hpp"

#include <algorithm>
#include <bit>
#include <charconv>
#include <cstdint>

namespace rastrum::io {
namespace {

void append_utf8(std::string& text, std::uint32_t code) {
  if (code < 0x80) return text.push_back(static_cast<char>(code));
  if (code > 0x10FFFF || (code >= 0xD800 && code < 0xE000)) code = 0xFFFD;
  const int trailing = code < 0x800 ? 1 : (code < 0x10000 ? 2 : 3);
  text.push_back(static_cast<char>(0xFF80 >> trailing | code >> (6 * trailing)));
  for (int i = trailing - 1; i >= 0; --i) text.push_back(static_cast<char>(0x80 | (code >> (6 * i) & 0x3F)));
}

struct WideText {
  std::string_view bytes;
  std::size_t width;
  bool big_endian;

  std::size_t size() const { return bytes.size() / width; }

  std::uint32_t operator[](std::size_t index) const {
    std::uint32_t unit = 0;
    for (std::size_t i = 0; i < width; ++i)
      unit = unit << 8 | static_cast<unsigned char>(bytes[index * width + (big_endian ? i : width - 1 - i)]);
    return unit;
  }

  /// Without a mark, it has to start with plain characters.
  bool is_likely() const {
    if (size() < 2) return false;
    if ((*this)[0] == 0xFEFF) return true;
    return (*this)[0] > 0 && (*this)[0] < 0x80 && (*this)[1] > 0 && (*this)[1] < 0x80;
  }
};

bool is_utf8(std::string_view bytes) {
  int awaited = 0;
  for (const char c : bytes) {
    const int ones = std::countl_one(static_cast<unsigned char>(c));
    if ((ones == 1) != (awaited > 0) || ones > 4) return false;
    awaited = ones == 1 ? awaited - 1 : std::max(ones - 1, 0);
  }
  return awaited == 0;
}

}  // namespace

std::string from_wide_text(std::string_view bytes) {
  std::string text;
  for (const WideText wide :
       {WideText{bytes, 4, false}, {bytes, 4, true}, {bytes, 2, false}, {bytes, 2, true}}) {
    if (!wide.is_likely()) continue;
    text.reserve(wide.size());
    for (std::size_t i = 0; i < wide.size(); ++i) {
      std::uint32_t code = wide[i];
      if (code >> 10 == 0x36 && i + 1 < wide.size() && wide[i + 1] >> 10 == 0x37)
        code = 0x10000 + ((code & 0x3FF) << 10 | (wide[++i] & 0x3FF));
      append_utf8(text, code);
    }
    break;
  }
  return text;
}

std::string to_utf8(std::string_view bytes) {
  if (is_utf8(bytes)) return std::string(bytes);
  constexpr std::u16string_view from_0x80 = u"€?‚ƒ„…†‡ˆ‰Š‹Œ?Ž??‘’“”•–—˜™š›œ?žŸ";
  std::string text;
  for (const char c : bytes) {
    const auto code = static_cast<unsigned char>(c);
    append_utf8(text, code >= 0x80 && code < 0xA0 ? from_0x80[code - 0x80] : code);
  }
  return text;
}

std::string percent_decoded(std::string_view uri) {
  std::string name;
  for (std::size_t i = 0; i < uri.size(); ++i) {
    unsigned char code = 0;
    const bool escaped = uri[i] == '%' && i + 2 < uri.size() &&
                         std::from_chars(&uri[i + 1], &uri[i + 2] + 1, code, 16).ptr == &uri[i + 2] + 1;
    name += escaped ? static_cast<char>(code) : uri[i];
    i += escaped ? 2 : 0;
  }
  return name;
}

}  // namespace rastrum::io
