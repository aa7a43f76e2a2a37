#pragma once

// Sorts a mesh that may be larger than memory into cells of space, each of which one thread can then hold.
// The cells follow from the mesh alone, so the file's bytes depend on neither the memory nor the threads.
//
// A triangle *belongs* to the cell of its first corner, which packs it. It is also listed in the cells of its
// other corners. So each cell has every triangle around each of its vertices, as their normals need.

#include "geometry/extent.hpp"
#include "geometry/mesh.hpp"
#include "io/scratch.hpp"

namespace rastrum::preparing {

/// The most records that are in memory at once for one thread.
inline constexpr std::size_t most_records = std::size_t{1} << 17;

/// A triangle in one cell's list. A point is a triangle with only its first corner in any cell. A record of
/// zeros has no corner in the cell, and is a gap.
struct Record {
  static constexpr std::uint32_t inside_bit = 1U << 31;

  std::uint32_t id;
  std::array<std::uint32_t, 3> corners;  ///< with `inside_bit` for those that lie in the cell

  bool is_inside(int corner) const { return corners[corner] >= inside_bit; }
  bool is_gap() const { return (corners[0] | corners[1] | corners[2]) < inside_bit; }
  std::uint32_t vertex(int corner) const { return corners[corner] & ~inside_bit; }
};

/// Its records are in the order of their ids. There are more than `most_records` only if the cell is
/// *crowded*: all its finite vertices are at one position, so that it cannot be split.
using Cell = io::Column<Record>;

/// Up to `most_records` of a cell.
struct Slice {
  std::size_t cell;
  std::span<const Record> records;
};

std::vector<Slice> slices_of(std::span<const Cell> cells);

/// `extent` is around all positions. `scratch` may be null, which means memory.
std::vector<Cell> sort_triangles(const rules::MeshGeometry& mesh, const Extent& extent, io::Scratch* scratch);

/// The same for the vertices with these `numbers`, which ascend, or for all if there are none.
std::vector<Cell> sort_points(rules::Array<rules::Vec3> positions, std::span<const std::uint32_t> numbers,
                              const Extent& extent, io::Scratch* scratch);

}  // namespace rastrum::preparing
