#include "io/json.hpp"

namespace rastrum::io {
namespace {

/// The library copies and prints values by recursion.
constexpr int most_nesting = 200;

/// Takes out the words for non-finite numbers, and returns the deepest nesting.
int tidy(std::string& json) {
  int depth = 0, deepest = 0;
  for (std::size_t i = 0; i < json.size(); ++i) {
    const char c = json[i];
    if (c == '"') {
      for (++i; i < json.size() && json[i] != '"'; ++i) i += json[i] == '\\' ? 1 : 0;
    } else if (c == '[' || c == '{') {
      deepest = std::max(deepest, ++depth);
    } else if (c == ']' || c == '}') {
      --depth;
    }
    // Each is replaced by a value of its own length that is no number.
    for (const auto& [word, other] : {std::pair<std::string_view, const char*>{"-Infinity", "null     "},
                                      {"Infinity", "null    "},
                                      {"NaN", "{ }"}}) {
      if (c != word[0] || json.compare(i, word.size(), word) != 0) continue;
      json.replace(i, word.size(), other);
      i += word.size() - 1;
    }
  }
  return deepest;
}

}  // namespace

std::string cause_of(const Json::exception& error) {
  const std::string_view message = error.what();
  return to_utf8(message.substr(message.find("] ") + 2, 300));
}

Json parse_json(const Text& text) {
  std::string json = to_utf8(text.all());
  json.erase(json.find_last_not_of(std::string_view("\0\x1A", 2)) + 1);
  if (tidy(json) > most_nesting)
    text.file().fail("the JSON is nested more than " + std::to_string(most_nesting) + " deep");
  try {
    return Json::parse(json);
  } catch (const Json::exception& error) {
    text.file().fail("it is not valid JSON: " + cause_of(error));
  }
}

}  // namespace rastrum::io
