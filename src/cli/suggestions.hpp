#pragma once

// What a mistyped command line probably meant.

#include <optional>
#include <span>
#include <string>

namespace rastrum::cli {

/// The name that `word` begins, or from which it is a slip or two away.
std::optional<std::string> nearest_name(const std::string& word, std::span<const std::string> names);

/// As a shell would need it.
std::string shell_word(const std::string& word);

}  // namespace rastrum::cli
