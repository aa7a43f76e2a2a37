#pragma once

// From the encodings in which people save text to UTF-8.

#include <string>
#include <string_view>

namespace rastrum::io {

/// UTF-8, if `bytes` are UTF-16 or UTF-32, with or without a byte-order mark; else empty.
std::string from_wide_text(std::string_view bytes);

/// `bytes` if they are UTF-8, else read as Windows-1252.
std::string to_utf8(std::string_view bytes);

/// With each %XX of a URI as its byte.
std::string percent_decoded(std::string_view uri);

}  // namespace rastrum::io
