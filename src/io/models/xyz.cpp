// Points as rows of text: XYZ, PTS and CSV. Neither the separator nor the columns are standard, so both are
// found from the first rows.

#include <algorithm>
#include <cmath>
#include <glm/geometric.hpp>

#include "checks.hpp"
#include "device/parallel.hpp"
#include "io/models/faces.hpp"
#include "io/models/formats.hpp"
#include "io/text.hpp"

namespace rastrum::io {
namespace xyz {
namespace {

using Fields = std::vector<std::string_view>;
using Triple = std::array<std::size_t, 3>;

constexpr std::size_t most_columns = 1024, sampled_rows = 1000;

std::string_view trimmed(std::string_view field) {
  const auto is_padding = [](char c) { return is_space(c) || c == '"' || c == '\''; };
  while (!field.empty() && is_padding(field.front())) field.remove_prefix(1);
  while (!field.empty() && is_padding(field.back())) field.remove_suffix(1);
  return field;
}

/// What a spreadsheet writes for a failed formula starts with a hash too.
bool is_comment(std::string_view line) {
  for (const char* error : {"#N/A", "#DIV/0!", "#VALUE!", "#REF!", "#NUM!", "#NAME?", "#NULL!"}) {
    if (line.starts_with(error)) return false;
  }
  return line.starts_with('#') || line.starts_with("//");
}

/// A space stands for any run of blanks. Empty fields at the end, which spreadsheets add, are dropped.
void split(const Text& text, std::string_view line, char separator, Fields& fields) {
  fields.clear();
  if (separator == ' ') {
    for (Cursor cursor(text, line); cursor.more();) fields.push_back(trimmed(cursor.word()));
    return;
  }
  bool is_quoted = false;
  for (std::size_t i = 0, first = 0; i <= line.size(); ++i) {
    const bool ends_line =
        i == line.size() || (line[i] == '#' && !is_quoted && i != 0 && is_space(line[i - 1]));
    if (!ends_line) is_quoted = is_quoted != (line[i] == '"');
    if (!ends_line && (line[i] != separator || is_quoted)) continue;
    fields.push_back(trimmed(line.substr(first, i - first)));
    first = i + 1;
    if (ends_line) break;
  }
  while (!fields.empty() && fields.back().empty()) fields.pop_back();
}

bool parse(const Text& text, std::string_view field, double& value) {
  const auto [end, error] = fast_float::from_chars(field.data(), field.data() + field.size(), value);
  return (error == std::errc() && end == field.data() + field.size()) || text.parse_odd_number(field, value);
}

/// A comma between blanks' fields is a decimal one.
char separator_of(const Text& text, std::string_view line) {
  Fields words, parts;
  split(text, line, ' ', words);
  for (const char separator : {';', '|', '\t', ','}) {
    split(text, line, separator, parts);
    const auto is_whole = [](std::string_view part) {
      return !part.empty() && part.find_first_of(" \t") == std::string_view::npos;
    };
    if (parts.size() >= 3 && (std::ranges::all_of(std::span(parts).first(3), is_whole) || words.size() < 3))
      return separator;
  }
  return ' ';
}

/// Where the rows begin, and what the lines before them said.
struct Preamble {
  std::string_view body;
  std::vector<std::string_view> lines;
};

/// A row has three numbers or more. It may start with a name, if a header names its columns.
Preamble find_rows(const Text& text) {
  Preamble preamble;
  Fields fields;
  for (Cursor cursor(text); !cursor.at_end() && preamble.lines.size() < 200; cursor.next_line()) {
    preamble.body = cursor.rest();
    const std::string_view line = cursor.rest_of_line();
    if (line.empty()) continue;
    split(text, line, separator_of(text, line), fields);
    double value = 0;
    const auto is_number = [&](std::string_view field) { return parse(text, field, value); };
    if (!is_comment(line) && fields.size() > 1 &&
        (is_number(fields[0]) || std::ranges::count_if(fields, is_number) >= 3))
      return preamble;
    preamble.lines.push_back(line);
  }
  text.file().fail("it has no rows of x, y and z");
}

struct Columns {
  std::size_t count = 0;
  Triple position{0, 1, 2};
  std::optional<Triple> normal{}, color{};
};

/// None if the line is no header.
std::optional<Columns> columns_by_name(const Text& text, std::string_view line, char separator,
                                       std::size_t count) {
  line.remove_prefix(std::min(line.find_first_not_of("#/% \t"), line.size()));
  Fields fields;
  split(text, line, separator, fields);
  if (fields.size() != count) split(text, line, separator_of(text, line), fields);
  std::vector<std::string> names;
  for (const std::string_view field : fields) {
    // As in "X [m]" and "normal_x".
    std::string name = lower_case(field.substr(0, field.find_first_of("([")));
    std::erase_if(name, [](char c) { return c < 'a' || c > 'z'; });
    names.push_back(name);
  }
  const auto find =
      [&](std::initializer_list<std::array<std::string_view, 3>> spellings) -> std::optional<Triple> {
    for (const auto& wanted : spellings) {
      Triple at{};
      for (int k = 0; k < 3; ++k) at[k] = std::ranges::find(names, wanted[k]) - names.begin();
      if (std::ranges::max(at) < std::min(names.size(), count)) return at;
    }
    return std::nullopt;
  };
  const auto position =
      find({{"x", "y", "z"}, {"easting", "northing", "elevation"}, {"easting", "northing", "height"}});
  if (!position) return std::nullopt;
  return Columns{count, *position, find({{"nx", "ny", "nz"}, {"normalx", "normaly", "normalz"}}),
                 find({{"r", "g", "b"}, {"red", "green", "blue"}, {"rf", "gf", "bf"}})};
}

/// Normals have unit length, and colours are bytes or lie between 0 and 1.
Columns columns_by_value(const std::vector<std::vector<double>>& rows, const std::string& extension) {
  Columns columns{rows[0].size()};
  const auto holds = [&](std::size_t c, const auto& test) {
    const bool is_free = !columns.normal || c + 2 < (*columns.normal)[0] || c > (*columns.normal)[2];
    return is_free && std::ranges::all_of(rows, [&](const auto& row) {
             return test(glm::dvec3(row[c], row[c + 1], row[c + 2]));
           });
  };
  const auto is_unit = [](const glm::dvec3& v) {
    return v == glm::dvec3(0) || !(std::abs(glm::length(v) - 1) > 0.02);
  };
  const auto is_color = [](const glm::dvec3& v) {
    return v == glm::clamp(v, 0.0, 1.0) || v == glm::clamp(glm::floor(v), 0.0, 255.0);
  };
  const auto is_zero = [](const glm::dvec3& v) { return v == glm::dvec3(0); };
  for (std::size_t c = columns.count - 3; c >= 3 && !columns.normal && extension != ".xyzrgb"; --c) {
    if (extension == ".xyzn" ? c == 3 : holds(c, is_unit) && !holds(c, is_zero))
      columns.normal = {c, c + 1, c + 2};
  }
  // PTS has an intensity before the colour. Elsewhere a fourth value is an alpha if it is full throughout.
  const bool has_alpha =
      extension != ".pts" && columns.count > 6 &&
      std::ranges::all_of(rows, [](const auto& row) { return row[6] == 255 || row[6] == 1; });
  for (const std::size_t c : has_alpha ? std::array{3, 4, 6, 7} : std::array{4, 3, 7, 6}) {
    if (!columns.color && c + 3 <= columns.count && holds(c, is_color)) columns.color = {c, c + 1, c + 2};
  }
  return columns;
}

class RowReader {
 public:
  RowReader(const Text& text, char separator, std::size_t columns)
      : text_(text), separator_(separator), columns_(columns) {}

  /// Moves to the next row. A number alone on its line is PTS's count of the points that follow.
  bool next(Cursor& cursor) {
    for (; !cursor.at_end(); cursor.next_line()) {
      cursor.more();  // which passes blanks and byte-order marks
      const std::string_view line = cursor.rest_of_line();
      if (line.empty() || is_comment(line)) continue;
      if (line.starts_with('#')) cursor.fail(quote(line) + " starts with a spreadsheet's error");
      split(text_, line, separator_, fields_);
      if (fields_.size() == 1) counted += (*this)[0];
      if (fields_.size() <= 1) continue;
      if (fields_.size() != columns_)
        cursor.fail("this row has " + std::to_string(fields_.size()) + " values, and the first has " +
                    std::to_string(columns_));
      return true;
    }
    return false;
  }

  double operator[](std::size_t column) const {
    double value = 0;
    if (!parse(text_, fields_[column], value))
      text_.fail(fields_[column].data(), quote(fields_[column]) + " is not a number");
    return value;
  }
  glm::dvec3 operator[](const Triple& at) const { return {(*this)[at[0]], (*this)[at[1]], (*this)[at[2]]}; }

  double counted = 0;

 private:
  const Text& text_;
  char separator_;
  std::size_t columns_;
  Fields fields_;
};

Columns choose_columns(Reading& reading, const Text& text, const Preamble& preamble, char separator) {
  Fields first;
  split(text, Cursor(text, preamble.body).rest_of_line(), separator, first);
  if (first.size() < 3 || first.size() > most_columns)
    text.fail(preamble.body.data(),
              "a row must have x, y and z, and at most " + std::to_string(most_columns) + " values");
  for (const std::string_view line : preamble.lines) {
    if (const auto named = columns_by_name(text, line, separator, first.size())) {
      if (!named->color && lower_case(line).find("green") != std::string::npos)
        reading.warn("it lacks one of the columns red, green and blue, and the others are left out");
      return *named;
    }
  }
  std::vector<std::vector<double>> rows;
  RowReader reader(text, separator, first.size());
  for (Cursor cursor(text, preamble.body); rows.size() < sampled_rows && reader.next(cursor);) {
    std::vector<double>& row = rows.emplace_back();
    for (std::size_t c = 0; c < first.size(); ++c) row.push_back(reader[c]);
  }
  if (rows.empty()) text.file().fail("it has no rows of x, y and z");
  const Columns columns = columns_by_value(rows, extension_of(text.file().plain_path()));
  // One more is an intensity or an alpha.
  if (columns.count > 4U + (columns.normal ? 3 : 0) + (columns.color ? 3 : 0))
    reading.warn_of_unapplied(
        "columns that look like neither colours nor normals; a header row can name them");
  return columns;
}

struct Points {
  std::vector<glm::dvec3> positions;
  std::vector<glm::vec3> normals, colors;
  double counted = 0;
};

Points read_rows(const Text& text, std::string_view body, char separator, const Columns& columns) {
  const std::vector<std::string_view> runs = split_lines(text, body);
  std::vector<Points> parts(runs.size());
  parse_in_parallel(runs.size(), [&](std::size_t r) {
    Points own;
    RowReader row(text, separator, columns.count);
    for (Cursor cursor(text, runs[r]); row.next(cursor);) {
      own.positions.push_back(row[columns.position]);
      if (columns.normal) own.normals.emplace_back(row[*columns.normal]);
      if (columns.color) own.colors.emplace_back(row[*columns.color]);
    }
    own.counted = row.counted;
    parts[r] = std::move(own);
    text.file().release(runs[r]);
  });
  Points all;
  for (Points& part : parts) {
    all.positions.insert(all.positions.end(), part.positions.begin(), part.positions.end());
    all.normals.insert(all.normals.end(), part.normals.begin(), part.normals.end());
    all.colors.insert(all.colors.end(), part.colors.begin(), part.colors.end());
    all.counted += part.counted;
    part = {};
  }
  return all;
}

}  // namespace
}  // namespace xyz

Scene read_xyz(Reading& reading) {
  const Text text(reading.file());
  const xyz::Preamble preamble = xyz::find_rows(text);
  const char separator = xyz::separator_of(text, Cursor(text, preamble.body).rest_of_line());
  xyz::Points points =
      xyz::read_rows(text, preamble.body, separator, xyz::choose_columns(reading, text, preamble, separator));
  text.require_clear_commas();
  for (const std::string_view line : preamble.lines) {
    if (double count = 0; xyz::parse(text, line, count)) points.counted += count;
  }
  if (points.counted != 0 && points.counted != static_cast<double>(points.positions.size()))
    reading.warn("it counts " + to_text(points.counted) + " points, and holds " +
                 std::to_string(points.positions.size()));
  // Some programs write 16 bits.
  if (std::ranges::any_of(points.colors, [](const glm::vec3& c) {
        return std::max({c.r, c.g, c.b}) > 256;
      })) {
    for (glm::vec3& color : points.colors) color /= 257;
  }
  Mesh mesh{.normals = std::move(points.normals), .vertex_colors = to_colors(points.colors)};
  mesh.set_positions(points.positions);
  return Scene(std::move(mesh));
}

}  // namespace rastrum::io
