#include "cli/values.hpp"

#include <algorithm>
#include <array>
#include <charconv>
#include <cmath>
#include <map>
#include <optional>
#include <sstream>

#include "rastrum/limits.hpp"
#include "shade/layers.hpp"

namespace rastrum::cli {
namespace {

[[noreturn]] void refuse(std::string_view text, const std::string& expected) {
  throw InvalidArgument("expected " + expected + ", not '" + std::string(text) + "'");
}

template <class T, class... Base>
std::optional<T> whole_text_as(std::string_view text, Base... base) {
  while (text.starts_with(' ')) text.remove_prefix(1);
  while (text.ends_with(' ')) text.remove_suffix(1);
  if (text.starts_with('+')) text.remove_prefix(1);
  T value{};
  const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), value, base...);
  return error == std::errc() && end == text.data() + text.size() ? std::optional(value) : std::nullopt;
}

std::vector<std::string_view> split_at_commas(std::string_view text) {
  std::vector<std::string_view> parts;
  for (std::size_t start = 0; start <= text.size(); start += parts.back().size() + 1)
    parts.push_back(text.substr(start, text.find(',', start) - start));
  return parts;
}

std::optional<std::vector<double>> split_numbers(std::string_view text) {
  std::vector<double> numbers;
  for (const std::string_view part : split_at_commas(text)) {
    const auto number = whole_text_as<double>(part);
    if (!number) return std::nullopt;
    numbers.push_back(*number);
  }
  return numbers;
}

}  // namespace

std::vector<double> parse_numbers(std::string_view text, std::size_t least, std::size_t most) {
  const auto numbers = split_numbers(text);
  if (numbers && numbers->size() >= least && numbers->size() <= most) return *numbers;
  refuse(text, most == 1 ? "a number"
                         : std::to_string(least) + (least == most ? "" : " to " + std::to_string(most)) +
                               " numbers with commas between");
}

bool starts_with_numbers(std::string_view text) {
  text.remove_prefix(std::min(text.find_first_not_of(' '), text.size()));
  return text.find('/') == std::string_view::npos &&
         whole_text_as<double>(text.substr(0, text.find_first_of(", "))).has_value();
}

glm::dmat4 parse_matrix(std::string_view text) {
  std::string spaced(text);
  std::ranges::replace(spaced, ',', ' ');
  std::istringstream words(spaced);
  glm::dmat4 matrix(1.0);
  int count = 0;
  for (std::string word; words >> word; ++count) {
    const double number = parse_number(word);
    if (!std::isfinite(number)) refuse(word, "a finite number");
    if (count < 16) matrix[count % 4][count / 4] = number;
  }
  if (count != 12 && count != 16) refuse(text, "12 or 16 numbers, row by row");
  if (glm::dmat4(glm::dmat4x3(matrix)) != matrix) refuse(text, "the last row to be 0,0,0,1");
  return matrix;
}

double parse_number(std::string_view text) { return parse_numbers(text, 1, 1)[0]; }

int parse_count(std::string_view text, int least, int most) {
  const auto count = whole_text_as<int>(text);
  if (!count || *count < least || *count > most)
    refuse(text, "a whole number from " + std::to_string(least) + " to " + std::to_string(most));
  return *count;
}

Size parse_size(std::string_view text) {
  const std::size_t cross = text.find_first_of("xX");
  if (cross == std::string_view::npos) refuse(text, "WIDTHxHEIGHT, such as 640x480");
  return {parse_count(text.substr(0, cross), 1, limits::image_side),
          parse_count(text.substr(cross + 1), 1, limits::image_side)};
}

Color parse_color(std::string_view text) {
  static const std::map<std::string_view, Color> named{
      {"white", {255, 255, 255}}, {"black", {0, 0, 0}},   {"grey", {128, 128, 128}},
      {"gray", {128, 128, 128}},  {"red", {255, 0, 0}},   {"green", {0, 255, 0}},
      {"blue", {0, 0, 255}},      {"none", {0, 0, 0, 0}}, {"transparent", {0, 0, 0, 0}}};
  if (named.contains(text)) return named.at(text);
  std::array<std::uint8_t, 4> channels{0, 0, 0, 255};
  const std::string_view hex = text.substr(text.starts_with('#') ? 1 : 0);
  const auto numbers = split_numbers(text).value_or(std::vector<double>());
  const double full = text.find('.') == std::string_view::npos ? 255 : 1;
  if (const auto code = whole_text_as<std::uint32_t>(hex, 16);
      code && (hex.size() == 3 || hex.size() == 6 || hex.size() == 8)) {
    const std::size_t bits = hex.size() == 3 ? 4 : 8, count = hex.size() * 4 / bits;
    for (std::size_t i = 0; i < count; ++i)
      channels[i] =
          static_cast<std::uint8_t>((*code >> (count - 1 - i) * bits) % (1U << bits) * (bits == 4 ? 17 : 1));
  } else if ((numbers.size() == 3 || numbers.size() == 4) &&
             std::ranges::all_of(numbers, [&](double n) { return n >= 0 && n <= full; })) {
    std::ranges::transform(numbers, channels.begin(),
                           [&](double n) { return static_cast<std::uint8_t>(std::lround(n * 255 / full)); });
  } else {
    refuse(text,
           "a name such as white or transparent, #rrggbb[aa], or r,g,b[,a] from 0 to 255 or from 0.0 to 1.0");
  }
  return {channels[0], channels[1], channels[2], channels[3]};
}

Layer parse_layers(std::string_view text) {
  Layer layers = Layer::none;
  for (const std::string_view name : split_at_commas(text)) {
    Layer named = Layer::none;
    std::string known;
    for_each_layer([&](const auto& row) {
      if (row.name == name) named = row.flag;
      known.append(known.empty() ? "" : ", ").append(row.name);
    });
    if (named == Layer::none) refuse(name, "one of " + known);
    layers = layers | named;
  }
  return layers;
}

}  // namespace rastrum::cli
