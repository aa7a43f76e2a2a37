#pragma once

// A meshlet as a prepared file holds it: without loss, in about a third of the bytes of its source, and so
// that one triangle can be read alone. docs/prepared-format.md has the layout.

#include <utility>

#include "device/tuning.hpp"
#include "geometry/mesh.hpp"
#include "geometry/packed/bit_fields.hpp"

namespace rastrum::packed {

/// The format's own limits, which the rasterizer's must not fall below.
inline constexpr MeshletShape meshlet_shape{64, 128};
inline constexpr int most_points = 256;
static_assert(meshlet_shape.vertices <= largest_meshlet.vertices &&
              meshlet_shape.triangles <= largest_meshlet.triangles && most_points <= point_meshlet);

/// A meshlet's lists of fields. The first three are the bits of each coordinate.
enum List : std::size_t {
  x_bits,
  y_bits,
  z_bits,
  triangle_ids,
  vertex_numbers,
  normal_high,
  normal_low,
  list_count
};

/// A word of MeshArrays::smooth_normals is split here, between the two coordinates on the octahedron.
inline constexpr int normal_low_bits = 15;

/// What comes first in a meshlet. It may lie at any address.
struct [[gnu::packed]] MeshletHeader {
  std::uint32_t bases[list_count];
  std::uint8_t widths[list_count];
  std::uint8_t shifts[3];  ///< the low bits that all differences along an axis lack, as on a scanner's grid
  std::uint8_t last_vertex;
  std::uint8_t triangle_count;  ///< 0 for points
  std::uint8_t id_runs;
  /// 1 if a vertex stands for several at one position. Each corner of each triangle then has a number.
  std::uint8_t numbers_corners;
  std::uint16_t number_runs;
};
static_assert(sizeof(MeshletHeader) == 44);

/// A view of a meshlet's bytes. What the rasterizer reads comes first, and what only shading needs last.
class PackedMeshlet {
 public:
  PackedMeshlet() = default;

  /// It reads only the header. Nothing more may be read unless is_sound().
  RASTRUM_RULE explicit PackedMeshlet(const std::uint8_t* bytes) : bytes_(bytes) {
    const MeshletHeader& h = header();
    std::size_t end = sizeof h;
    const auto take = [&](std::size_t count, unsigned width) {
      const auto start = static_cast<std::uint32_t>(end);
      end += bytes_of_fields(count, width);
      return start;
    };
    for (std::size_t axis = x_bits; axis <= z_bits; ++axis)
      starts_[axis] = take(vertex_count(), h.widths[axis]);
    corners_ = take(3 * corner_quarter(), 8);
    id_starts_ = take(triangle_count(), 1);
    starts_[triangle_ids] = take(h.id_runs, h.widths[triangle_ids]);
    number_starts_ = take(number_count(), 1);
    starts_[vertex_numbers] = take(h.number_runs, h.widths[vertex_numbers]);
    for (std::size_t half = normal_high; half <= normal_low; ++half)
      starts_[half] = take(vertex_count(), h.widths[half]);
    size_ = static_cast<std::uint32_t>(end);
  }

  /// Whether its counts are within the limits, and it has the size that the table of meshlets gives it.
  RASTRUM_RULE bool is_sound(std::size_t size) const {
    const MeshletHeader& h = header();
    bool fits = size == size_ && (h.shifts[0] | h.shifts[1] | h.shifts[2]) < 32;
    for (const std::uint8_t width : h.widths) fits &= width <= 32;
    return fits && (triangle_count() == 0 ? h.numbers_corners == 0
                                          : triangle_count() <= meshlet_shape.triangles &&
                                                vertex_count() <= meshlet_shape.vertices);
  }

  RASTRUM_RULE const MeshletHeader& header() const { return *reinterpret_cast<const MeshletHeader*>(bytes_); }
  RASTRUM_RULE std::uint32_t vertex_count() const { return header().last_vertex + 1U; }
  RASTRUM_RULE std::uint32_t triangle_count() const { return header().triangle_count; }
  RASTRUM_RULE const std::uint8_t* id_starts() const { return bytes_ + id_starts_; }
  RASTRUM_RULE const std::uint8_t* fields(List list) const { return bytes_ + starts_[list]; }

  /// The corners are all first ones, then all second ones, then all third ones, at 6 bits each. Three
  /// quarters of them have a byte each, and the last quarter is spread over the upper two bits of those.
  RASTRUM_RULE const std::uint8_t* corners() const { return bytes_ + corners_; }
  RASTRUM_RULE std::size_t corner_quarter() const { return (3 * std::size_t{triangle_count()} + 3) / 4; }

  /// The vertex at corner 0, 1 or 2 of a triangle.
  RASTRUM_RULE std::uint32_t corner(std::uint32_t triangle, std::uint32_t which) const {
    const std::size_t quarter = corner_quarter(), index = which * triangle_count() + triangle;
    const std::uint8_t* own = corners() + index;
    const std::uint32_t spread = which != 2 || index < 3 * quarter ? 0 : top_bits(own - 3 * quarter, quarter);
    return rules::lesser(index < 3 * quarter ? *own & 63U : spread, vertex_count() - 1);
  }

  RASTRUM_RULE rules::Vec3 position(std::uint32_t vertex) const {
    const auto along = [&](List axis) {
      return rules::float_of(
          static_cast<std::int32_t>(header().bases[axis] + (field(axis, vertex) << header().shifts[axis])));
    };
    return {along(x_bits), along(y_bits), along(z_bits)};
  }

  /// The triangle's index in its mesh.
  RASTRUM_RULE std::uint32_t id(std::uint32_t triangle) const {
    return in_runs(triangle_ids, id_starts_, header().id_runs, triangle);
  }

  /// Writes id() of every triangle.
  void write_ids(std::uint32_t* ids) const {
    write_runs(triangle_ids, id_starts_, header().id_runs, triangle_count(), ids);
  }

  /// The index in its mesh of a triangle's corner, which is the meshlet's `vertex`.
  RASTRUM_RULE std::uint32_t number(std::uint32_t triangle, std::uint32_t which, std::uint32_t vertex) const {
    return nth_number(header().numbers_corners != 0 ? 3 * triangle + which : vertex);
  }

  /// The list of those indices has one for each vertex; or, where a vertex stands for several, for each
  /// corner.
  RASTRUM_RULE std::uint32_t number_count() const {
    return header().numbers_corners != 0 ? 3 * triangle_count() : vertex_count();
  }
  RASTRUM_RULE std::uint32_t nth_number(std::uint32_t nth) const {
    return in_runs(vertex_numbers, number_starts_, header().number_runs, nth);
  }
  RASTRUM_RULE std::uint32_t numbered_vertex(std::uint32_t nth) const {
    return header().numbers_corners != 0 ? corner(nth / 3, nth % 3) : nth;
  }

  /// The vertex's word of MeshArrays::smooth_normals, if the mesh has those.
  RASTRUM_RULE std::uint32_t smooth_word(std::uint32_t vertex) const {
    return value(normal_high, vertex) << normal_low_bits | value(normal_low, vertex);
  }

  /// Writes each vertex's index in its mesh. Of several at one position it is the lowest, which wins any tie.
  void write_numbers(std::uint32_t* numbers) const;

 private:
  static RASTRUM_RULE std::uint32_t top_bits(const std::uint8_t* first, std::size_t step) {
    return first[0] >> 6 | first[step] >> 6 << 2 | first[2 * step] >> 6 << 4;
  }

  RASTRUM_RULE std::uint32_t field(List list, std::size_t index) const {
    return static_cast<std::uint32_t>(field_at(fields(list), index, header().widths[list]));
  }
  RASTRUM_RULE std::uint32_t value(List list, std::size_t index) const {
    return header().bases[list] + field(list, index);
  }

  /// A damaged list may have more starts than runs, so the run is held to those that there are.
  RASTRUM_RULE std::uint32_t in_runs(List list, std::uint32_t starts, std::size_t runs,
                                     std::uint32_t index) const {
    return value(list, rules::lesser(run_of(bytes_ + starts, index), runs)) + index;
  }

  void write_runs(List list, std::uint32_t starts, std::size_t runs, std::uint32_t count,
                  std::uint32_t* values) const;

  const std::uint8_t* bytes_;
  std::uint32_t starts_[list_count];
  std::uint32_t corners_, id_starts_, number_starts_, size_;
};

/// A meshlet that is to be packed.
struct PlainMeshlet {
  struct Vertex {
    rules::Vec3 position;
    std::uint32_t number;       ///< its index in the mesh; any of them, if it stands for several
    std::uint32_t smooth_word;  ///< 0 if the mesh needs no smooth normals
  };
  struct Triangle {
    std::uint32_t id;
    rules::Corners numbers;  ///< its corners, as the mesh has them
    std::array<std::uint32_t, 3> corners;
  };

  std::vector<Vertex> vertices;
  std::vector<Triangle> triangles;  ///< in the order of their ids
};

/// Sorts a meshlet's vertices by their numbers, which makes runs of them, and appends its bytes.
void pack_meshlet(PlainMeshlet& meshlet, std::vector<std::uint8_t>& bytes);

}  // namespace rastrum::packed
