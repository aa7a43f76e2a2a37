#pragma once

// A PLY element's scalars, by row and property.

#include "io/models/mesh_draft.hpp"
#include "io/models/ply_body.hpp"

namespace rastrum::io::ply {

/// They are read in the file itself, or parsed into a table. That and the properties go to `scratch`, unless
/// it is null.
class ScalarTable {
 public:
  ScalarTable(const Text& text, const Header& header, const Body& body, std::size_t element,
              Scratch* scratch);

  double at(std::size_t row, std::size_t property) const {
    return read_scalar(rows_ + row * stride_ + columns_[property].offset, columns_[property].type, order_);
  }

  std::string_view bytes(std::size_t first, std::size_t last) const {
    return {rows_ + first * stride_, (last + 1 - first) * stride_};
  }

  /// Adds each of `columns` by its name, with `count` values: those of `rows`, or of the first rows if it is
  /// empty. A row beyond the element gives -1.
  void add_properties(std::span<const std::size_t> columns, std::size_t count,
                      std::span<const std::int32_t> rows, PropertyDrafts& properties) const;

 private:
  struct Field {
    std::size_t offset;
    Scalar type;
  };

  const Element& element_;
  std::vector<Field> columns_;
  Scratch* scratch_;
  Column<double> parsed_;
  const char* rows_ = nullptr;
  std::size_t stride_ = 0;
  std::endian order_ = std::endian::native;
};

/// The properties that are no lists, and not among `used`.
std::vector<std::size_t> other_scalars(const Element& element,
                                       std::initializer_list<std::optional<std::size_t>> used);

}  // namespace rastrum::io::ply
