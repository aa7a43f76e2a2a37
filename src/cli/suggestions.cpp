#include "cli/suggestions.hpp"

#include <algorithm>
#include <cctype>
#include <vector>

namespace rastrum::cli {
namespace {

/// Letters added, dropped, changed or swapped with the next: the optimal string alignment distance.
std::size_t slips_between(const std::string& a, const std::string& b) {
  std::vector slips(a.size() + 1, std::vector<std::size_t>(b.size() + 1));
  for (std::size_t i = 0; i <= a.size(); ++i) {
    for (std::size_t j = 0; j <= b.size(); ++j) {
      std::size_t& least = slips[i][j] = i + j;
      if (i == 0 || j == 0) continue;
      const std::size_t changed = std::tolower(static_cast<unsigned char>(a[i - 1])) == b[j - 1] ? 0 : 1;
      least = std::min({slips[i - 1][j] + 1, slips[i][j - 1] + 1, slips[i - 1][j - 1] + changed});
      if (i > 1 && j > 1 && a[i - 1] == b[j - 2] && a[i - 2] == b[j - 1])
        least = std::min(least, slips[i - 2][j - 2] + 1);
    }
  }
  return slips.back().back();
}

}  // namespace

std::optional<std::string> nearest_name(const std::string& word, std::span<const std::string> names) {
  std::optional<std::string> nearest;
  std::size_t too_many = word.size() <= 5 ? 2 : 3;
  for (const std::string& name : names) {
    const bool begins = word.size() >= 4 && (name.starts_with(word) || word.starts_with(name));
    const std::size_t slips = std::min(slips_between(word, name), begins ? 2 : too_many);
    if (slips < too_many || (begins && !nearest)) nearest = name, too_many = slips;
  }
  return nearest;
}

std::string shell_word(const std::string& word) {
  const auto is_plain = [](unsigned char c) {
    return std::isalnum(c) != 0 ||
           std::string_view("-_./,:=+").find(static_cast<char>(c)) != std::string::npos;
  };
  if (!word.empty() && std::ranges::all_of(word, is_plain)) return word;
  std::string quoted = "'";
  for (const char c : word) quoted += c == '\'' ? "'\\''" : std::string(1, c);
  return quoted + "'";
}

}  // namespace rastrum::cli
