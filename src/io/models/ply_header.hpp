#pragma once

#include <bit>
#include <optional>
#include <vector>

#include "io/binary.hpp"
#include "io/text.hpp"

namespace rastrum::io::ply {

struct Property {
  std::string name;  ///< in lower case
  Scalar type;
  std::optional<Scalar> count_type;  ///< set for a list
  std::string spelling{};            ///< of its name, in UTF-8
};

struct Element {
  std::string name;  ///< in lower case
  std::uint64_t count = 0;
  std::vector<Property> properties;

  /// The first property with one of these names that is a list, or is not.
  std::optional<std::size_t> find(std::initializer_list<std::string_view> names, bool list = false) const;
};

struct Header {
  bool binary = false;
  std::endian order = std::endian::little;
  std::vector<Element> elements;
  std::vector<std::string> textures;
  const char* body = nullptr;
};

Header read_header(const Text& text);

}  // namespace rastrum::io::ply
