#pragma once

#include <nlohmann/json.hpp>

#include "io/text.hpp"

namespace rastrum::io {

using Json = nlohmann::json;

/// Parses `text`, in any encoding. Python's NaN and Infinity become values that are no numbers. Throws
/// FileError.
Json parse_json(const Text& text);

/// The library's message without its number.
std::string cause_of(const Json::exception& error);

}  // namespace rastrum::io
