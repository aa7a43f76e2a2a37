#include "io/models/ply_header.hpp"

#include <bit>
#include <map>

namespace rastrum::io::ply {
namespace {

Scalar type_named(const Cursor& cursor, std::string_view name) {
  using enum Scalar;
  static const std::map<std::string, Scalar> types{
      {"char", int8},       {"int8", int8},     {"uchar", uint8},   {"uint8", uint8},     {"short", int16},
      {"int16", int16},     {"ushort", uint16}, {"uint16", uint16}, {"int", int32},       {"int32", int32},
      {"uint", uint32},     {"uint32", uint32}, {"float", float32}, {"float32", float32}, {"double", float64},
      {"float64", float64}, {"int64", int64},   {"uint64", uint64}};
  const auto type = types.find(lower_case(name));
  if (type == types.end()) cursor.fail(quote(name) + " is not a PLY property type");
  return type->second;
}

void read_format(Cursor& cursor, Header& header) {
  const std::string format = lower_case(cursor.word());
  header.binary = format != "ascii";
  header.order = format == "binary_big_endian" ? std::endian::big : std::endian::little;
  if (header.binary && format != "binary_big_endian" && format != "binary_little_endian")
    cursor.fail(quote(format) + " is not a PLY format");
}

Property read_property(Cursor& cursor) {
  Property property{};
  std::string_view type = cursor.word();
  if (is_word(type, "list")) {
    property.count_type = type_named(cursor, cursor.word());
    type = cursor.word();
  }
  property.type = type_named(cursor, type);
  const std::string_view name = cursor.word();
  property.name = lower_case(name);
  property.spelling = to_utf8(name);
  return property;
}

Element read_element(Cursor& cursor) {
  std::string name = lower_case(cursor.word());
  const std::int64_t count = cursor.integer();
  if (count < 0) cursor.fail("the count of " + quote(name) + " is negative");
  return {std::move(name), static_cast<std::uint64_t>(count), {}};
}

/// A binary body may begin with a byte that looks like a line end, so exactly one line end is passed: a CR
/// alone if that is how the line before ended.
const char* find_body(Cursor cursor, const char* keyword) {
  while (keyword[-1] == ' ' || keyword[-1] == '\t') --keyword;
  while (cursor.accept(' ') || cursor.accept('\t')) {
  }
  if (!cursor.accept('\r') || keyword[-1] != '\r') cursor.accept('\n');
  return cursor.place();
}

}  // namespace

std::optional<std::size_t> Element::find(std::initializer_list<std::string_view> names, bool list) const {
  for (const std::string_view wanted : names) {
    for (std::size_t i = 0; i < properties.size(); ++i) {
      if (properties[i].name == wanted && properties[i].count_type.has_value() == list) return i;
    }
  }
  return std::nullopt;
}

Header read_header(const Text& text) {
  Cursor cursor(text);
  if (!cursor.next_content() || !is_word(cursor.word(), "ply"))
    cursor.fail("this is not a PLY file: it does not start with 'ply'");
  Header header;
  bool has_format = false;
  for (cursor.next_line(); cursor.next_content(); cursor.next_line()) {
    const std::string_view keyword = cursor.word();
    if (is_word(keyword, "end_header")) {
      if (!has_format) cursor.fail("the header has no format line");
      if (header.binary && text.was_converted())
        cursor.fail("this binary file was saved again as Unicode text, which destroyed it");
      header.body = find_body(cursor, keyword.data());
      return header;
    }
    if (is_word(keyword, "format")) {
      read_format(cursor, header);
      has_format = true;
    } else if (is_word(keyword, "element")) {
      header.elements.push_back(read_element(cursor));
    } else if (is_word(keyword, "property")) {
      if (header.elements.empty()) cursor.fail("a property comes before any element");
      header.elements.back().properties.push_back(read_property(cursor));
    } else if (is_word(keyword, "comment") || is_word(keyword, "obj_info")) {
      if (Cursor comment(text, cursor.rest_of_line()); is_word(comment.word(), "texturefile"))
        header.textures.emplace_back(comment.rest_of_line());
    } else if (!header.elements.empty()) {
      // Before the elements, stray lines are comments that lost their keyword. Here one could be a property.
      cursor.fail(quote(keyword) + " does not belong in a PLY header");
    }
  }
  cursor.fail("the file is cut short: the header has no end_header");
}

}  // namespace rastrum::io::ply
