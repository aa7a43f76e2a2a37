// ASPRS LAS 1.0 to 1.4, with point records of formats 0 to 10.

#include <atomic>

#include "io/binary.hpp"
#include "io/models/formats.hpp"
#include "io/models/mesh_draft.hpp"
#include "rastrum/limits.hpp"

namespace rastrum::io {
namespace {

struct LasRecord {
  std::size_t bytes;
  std::size_t color_offset;  ///< 0 for none
};

constexpr std::array<LasRecord, 11> las_records{{{20, 0},
                                                 {28, 0},
                                                 {26, 20},
                                                 {34, 28},
                                                 {57, 0},
                                                 {63, 28},
                                                 {30, 0},
                                                 {36, 30},
                                                 {38, 30},
                                                 {59, 0},
                                                 {67, 30}}};

struct LasPoints {
  const char* first;
  std::size_t count, stride, format;
  glm::dvec3 scale, offset;

  const char* operator[](std::size_t index) const { return first + index * stride; }
};

template <class T>
T las_field(const InputFile& file, std::size_t offset) {
  ByteCursor cursor(file, file.bytes().data());
  cursor.take(offset, 1);
  return cursor.read<T>();
}

LasPoints locate_points(const InputFile& file) {
  if (!file.bytes().starts_with("LASF")) file.fail("this is not a LAS file: it does not start with 'LASF'");
  LasPoints points{nullptr,
                   las_field<std::uint32_t>(file, 107),
                   las_field<std::uint16_t>(file, 105),
                   las_field<std::uint8_t>(file, 104),
                   las_field<glm::dvec3>(file, 131),
                   las_field<glm::dvec3>(file, 155)};
  if (points.format >= 64)
    file.fail("this is LAZ, which rastrum does not read: unpack it to LAS with laszip or PDAL");
  if (points.format >= las_records.size())
    file.fail(std::to_string(points.format) + " is not a format of LAS point records");
  if (points.stride < las_records[points.format].bytes)
    file.fail("its point records are shorter than their format");
  if (las_field<std::uint8_t>(file, 25) >= 4 && points.count == 0)
    points.count = las_field<std::uint64_t>(file, 247);
  ByteCursor cursor(file, file.bytes().data());
  cursor.take(las_field<std::uint32_t>(file, 96), 1);
  if (points.count > cursor.rest().size() / points.stride)
    cursor.fail(too_many(points.count, "points", cursor.rest().size()));
  if (points.count > limits::mesh_elements)
    throw LimitError("it has more than " + std::to_string(limits::mesh_elements) + " points");
  points.first = cursor.place();
  return points;
}

/// The format demands 16 bits, and many files hold 0 to 255. Some leave the fields at zero.
Column<Color> read_las_colors(const LasPoints& points, Scratch* scratch) {
  const std::size_t offset = las_records[points.format].color_offset;
  const auto color = [&](std::size_t i) { return read_as<std::array<std::uint16_t, 3>>(points[i] + offset); };
  int largest = 0;
  for (std::size_t i = 0; offset != 0 && i < points.count && largest <= 255; ++i)
    largest = std::max<int>(largest, std::ranges::max(color(i)));
  Column<Color> colors(largest != 0 ? points.count : 0, scratch);
  parallel_runs(colors.size(), grain::light_items, [&](std::size_t begin, std::size_t end) {
    // 8 bits are widened by 256 or by 257, and the high byte undoes both.
    const auto byte = [shift = largest > 255 ? 8 : 0](int value) {
      return static_cast<std::uint8_t>(value >> shift);
    };
    for (std::size_t i = begin; i < end; ++i) {
      const auto [r, g, b] = color(i);
      colors[i] = {byte(r), byte(g), byte(b)};
    }
  });
  return colors;
}

}  // namespace

Scene read_las(Reading& reading) {
  const LasPoints points = locate_points(reading.file());
  const int withheld_bit = points.format < 6 ? 0x80 : 0x04;
  std::atomic<bool> has_withheld = false;
  MeshDraft mesh(reading.scratch());
  mesh.store_positions(points.count, [&](std::size_t i) {
    if ((points[i][15] & withheld_bit) != 0) has_withheld = true;
    return glm::dvec3(read_as<glm::ivec3>(points[i])) * points.scale + points.offset;
  });
  if (has_withheld) reading.warn("points that are marked as withheld are drawn like the others");
  mesh.vertex_colors = read_las_colors(points, mesh.scratch);
  return std::move(mesh).to_scene();
}

}  // namespace rastrum::io
