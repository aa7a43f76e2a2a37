#pragma once

// The values of flags, whatever the locale. Each throws InvalidArgument.

#include <glm/mat4x4.hpp>
#include <string_view>
#include <vector>

#include "rastrum/frame.hpp"

namespace rastrum::cli {

/// From `least` to `most` numbers, separated by commas.
std::vector<double> parse_numbers(std::string_view text, std::size_t least, std::size_t most);
/// Whether it is meant as numbers, where a path may stand as well.
bool starts_with_numbers(std::string_view text);
/// Twelve or sixteen numbers, row by row, with commas or blanks between.
glm::dmat4 parse_matrix(std::string_view text);
double parse_number(std::string_view text);
int parse_count(std::string_view text, int least, int most);
Size parse_size(std::string_view text);
Color parse_color(std::string_view text);
/// Their names, separated by commas.
Layer parse_layers(std::string_view text);

}  // namespace rastrum::cli
