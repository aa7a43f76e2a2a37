// STL. Each triangle has its own three vertices, and the file's normals, often zero or wrong, are not used.

#include "io/binary.hpp"
#include "io/models/faces.hpp"
#include "io/models/formats.hpp"
#include "io/text.hpp"
#include "rastrum/limits.hpp"
#include "scene/positions.hpp"

namespace rastrum::io {
namespace {

constexpr std::size_t header_bytes = 84, facet_bytes = 50;

MeshDraft read_binary(Reading& reading) {
  const InputFile& file = reading.file();
  ByteCursor cursor(file, file.bytes().data());
  cursor.take(1, header_bytes - 4);
  std::size_t total = cursor.read<std::uint32_t>();
  const std::size_t room = cursor.rest().size();
  if (total == 0 && room != 0 && room % facet_bytes == 0) {
    total = room / facet_bytes;
    reading.warn("the header counts no triangles, so the size of the file is taken instead");
  }
  if (total > room / facet_bytes) cursor.fail(too_many(total, "triangles", room));
  if (total > limits::mesh_elements / 3)
    throw LimitError("it has more than " + std::to_string(limits::mesh_elements) + " vertices");
  if (room - total * facet_bytes >= facet_bytes)
    reading.warn(std::to_string(room - total * facet_bytes) +
                 " bytes follow the triangles that the header counts");

  const auto point = [facets = cursor.place()](std::size_t i) {
    return glm::dvec3(read_as<glm::vec3>(facets + i / 3 * facet_bytes + 12 + i % 3 * 12));
  };
  reading.took_share = reading.share.parts > 1 && total != 0;
  const std::size_t first = reading.share.begin(total), count = reading.share.end(total) - first;
  if (file.bytes().substr(0, header_bytes).find("COLOR=") != std::string_view::npos)
    reading.warn_of_unapplied("the colours of its facets");
  MeshDraft mesh(reading.scratch());
  mesh.origin = choose_origin(3 * total, [&](std::size_t i) {
    // VisCAM and SolidView mark a facet's colour by the top bit of its last word.
    if (static_cast<unsigned char>(cursor.place()[(i / 3 + 1) * facet_bytes - 1]) >= 128)
      reading.warn_of_unapplied("the colours of its facets");
    if (reading.took_share) file.release(file.bytes());
    return point(i);
  });
  mesh.allocate(mesh.positions, 3 * count);
  mesh.allocate(mesh.triangles, count);
  parallel_runs(count, grain::light_items, [&](std::size_t begin, std::size_t end) {
    for (std::size_t t = begin; t < end; ++t) {
      mesh.triangles[t] = {3 * t, 3 * t + 1, 3 * t + 2};
      for (std::size_t k = 0; k < 3; ++k)
        mesh.positions[3 * t + k] = point(3 * (first + t) + k) - mesh.origin;
    }
    file.release(cursor.rest().substr((first + begin) * facet_bytes, (end - begin) * facet_bytes));
  });
  return mesh;
}

struct TextRun {
  Column<glm::dvec3> points;
  Faces faces;
  bool ends_solid = false;
};

TextRun read_facets(const Text& text, std::string_view part) {
  TextRun run;
  Polygon polygon;
  Cursor cursor(text, part);
  const auto number = [&] {
    cursor.next_content();
    return cursor.number();
  };
  while (cursor.next_content()) {
    const std::string_view word = cursor.word();
    run.ends_solid = is_word(word, "endsolid") || is_word(word, "end");
    if (is_word(word, "vertex")) {
      polygon.vertices.push_back(static_cast<std::uint32_t>(run.points.size()));
      const glm::dvec3 point{number(), number(), number()};  // braces fix the order
      run.points.as_vector().push_back(point);
    } else if (is_word(word, "endloop") || is_word(word, "endfacet")) {
      if (!polygon.vertices.empty() && polygon.vertices.size() < 3)
        cursor.fail("a facet has fewer than three vertices");
      if (!polygon.vertices.empty()) run.faces.add(polygon);
      polygon.clear();
    } else if (!polygon.vertices.empty()) {
      cursor.fail(quote(word) + " stands where 'vertex' or 'endloop' should");
    } else if (is_word(word, "normal")) {
      for (int i = 0; i < 3 && !is_word(Cursor(cursor).word(), "outer"); ++i) cursor.word();
    } else if (run.ends_solid || is_word(word, "solid") || is_word(word, "color")) {
      // The name, unless the whole file is on this line.
      while (cursor.more() && !is_word(Cursor(cursor).word(), "facet")) cursor.word();
      if (Cursor after = cursor; !after.word().empty() && !is_word(after.word(), "normal"))
        cursor.rest_of_line();
    } else if (!is_word(word, "facet") && !is_word(word, "outer") && !is_word(word, "loop")) {
      cursor.fail(quote(word) + " is not an STL keyword");
    }
  }
  if (!polygon.vertices.empty()) cursor.fail("the file is cut short in a facet");
  return run;
}

MeshDraft read_text(Reading& reading, const Text& text) {
  const auto parts = split_lines(text, text.all(), [](Cursor line) { return is_word(line.word(), "facet"); });
  std::vector<TextRun> runs(parts.size());
  parse_in_parallel(parts.size(), [&](std::size_t r) {
    runs[r] = read_facets(text, parts[r]);
    runs[r].points.spill(reading.scratch());
    runs[r].faces.spill(reading.scratch());
    text.file().release(parts[r]);
  });
  text.require_clear_commas();
  if (!runs.back().ends_solid) reading.warn("it does not end with 'endsolid', and may be cut short");
  std::size_t count = 0;
  for (const TextRun& run : runs) count += run.points.size();
  if (count > limits::mesh_elements)
    throw LimitError("it has more than " + std::to_string(limits::mesh_elements) + " vertices");
  auto points = Column<glm::dvec3>::uninitialized(count, reading.scratch());
  std::vector<Faces> faces;
  std::uint32_t first = 0;
  for (TextRun& run : runs) {
    for (glm::uvec3& corners : run.faces.triangles()) corners += first;
    std::ranges::copy(run.points, points.data() + first);
    first += static_cast<std::uint32_t>(run.points.size());
    faces.push_back(std::move(run.faces));
    run = {};
  }
  MeshDraft mesh(reading.scratch());
  mesh.store_positions(count, [&](std::size_t i) { return points[i]; });
  Faces::assemble(faces, mesh, text.file());
  return mesh;
}

/// Many binary files start with "solid" too, so the size and the bytes after the header decide.
bool is_text(const InputFile& file) {
  const std::string_view bytes = file.bytes();
  if (bytes.size() >= header_bytes &&
      bytes.size() == header_bytes + facet_bytes * read_as<std::uint32_t>(&bytes[header_bytes - 4]))
    return false;
  const Text start(InputFile(file.path(), bytes.substr(0, 1024)));
  std::string_view sample = start.all();
  while (sample.ends_with('\0')) sample.remove_suffix(1);
  Cursor cursor(start);
  const std::string first = cursor.next_content() ? lower_case(cursor.word()) : "";
  return (first.starts_with("solid") || first == "facet") && sample.find('\0') == std::string_view::npos;
}

}  // namespace

bool is_whole_stl(const InputFile& file) {
  const std::string_view bytes = file.bytes();
  return bytes.size() >= header_bytes &&
         bytes.size() == header_bytes + facet_bytes * read_as<std::uint32_t>(&bytes[header_bytes - 4]);
}

bool is_binary_stl(const InputFile& file) { return extension_of(file.path()) == ".stl" && !is_text(file); }

Scene read_stl(Reading& reading) {
  return (is_text(reading.file()) ? read_text(reading, Text(reading.file())) : read_binary(reading))
      .to_scene();
}

}  // namespace rastrum::io
