// Geomview's OFF: [ST][C][N][4][n]OFF, as text or BINARY.

#include <algorithm>
#include <bit>
#include <cmath>

#include "io/binary.hpp"
#include "io/models/faces.hpp"
#include "io/models/formats.hpp"
#include "io/text.hpp"

namespace rastrum::io {
namespace {

struct Variant {
  bool texcoords = false, colors = false, normals = false, homogeneous = false, dimensioned = false;
  bool colors_first = false;  ///< before the normals, as MeshLab writes NCOFF
};

/// The keyword may be missing, or have the first count stuck to it.
Variant read_keyword(Cursor& cursor) {
  Variant variant;
  Cursor after = cursor;
  const std::string word = lower_case(Cursor(cursor).word());
  const std::size_t end = word.find("off");
  if (end == std::string::npos) {
    if (std::int64_t count = 0; !after.digits(count))
      cursor.fail("this is not an OFF file: it starts with " + quote(word));
    return variant;
  }
  std::string_view prefix = std::string_view(word).substr(0, end);
  const auto take = [&](std::string_view letters) {
    const bool found = prefix.starts_with(letters);
    prefix.remove_prefix(found ? letters.size() : 0);
    return found;
  };
  // A capital N is normals, and a small n a count of dimensions.
  variant.dimensioned = cursor.rest().substr(0, end + 1).ends_with("nO");
  prefix.remove_suffix(variant.dimensioned ? 1 : 0);
  variant.texcoords = take("st");
  variant.colors = take("c");
  variant.normals = take("n");
  variant.colors_first = !variant.colors && take("c");
  variant.colors = variant.colors || variant.colors_first;
  variant.texcoords = variant.texcoords || take("st");
  variant.homogeneous = take("4");
  if (!prefix.empty()) cursor.fail(quote(word) + " is not a kind of OFF");
  for (std::size_t i = 0; i < end + 3; ++i) cursor.accept(*cursor.place());
  return variant;
}

/// The values of a text or a binary file.
class Values {
 public:
  Values(const Text& text, const Cursor& cursor) : words_(cursor) {
    if (!is_word(Cursor(cursor).word(), "binary") || text.was_converted()) return;
    words_.next_line();
    bytes_.emplace(text.file(), words_.place(), std::endian::big);
  }

  bool is_binary() const { return bytes_.has_value(); }
  std::size_t remaining() const { return bytes_ ? bytes_->rest().size() : words_.rest().size(); }

  /// For a value that may be on a later line.
  void seek() {
    if (!bytes_) words_.next_content();
  }

  double real() { return bytes_ ? bytes_->read<float>() : words_.number(); }
  std::int64_t integer() { return bytes_ ? bytes_->read<std::int32_t>() : words_.integer(); }
  bool has_more() { return !bytes_ && words_.more(); }

  /// The rest of a text line, or `binary_count` values.
  std::vector<double>& tail(std::int64_t binary_count) {
    tail_.clear();
    while (bytes_ ? std::ssize(tail_) < binary_count : words_.more()) tail_.push_back(real());
    return tail_;
  }

  [[noreturn]] void fail(const std::string& cause) const {
    if (bytes_) bytes_->fail(cause);
    words_.fail(cause);
  }

 private:
  Cursor words_;
  std::optional<ByteCursor> bytes_;
  std::vector<double> tail_;
};

/// Of a colour that is no RGB or opaque RGBA.
void warn_of_color(Reading& reading, std::span<const double> color) {
  if (color.size() == 1) reading.warn_of_unapplied("colours that are indices into a colour map");
  if (color.size() == 2) reading.warn("a colour of two numbers is left out");
  if (color.size() == 4 && color[3] != 1 && color[3] != 255)
    reading.warn_of_unapplied("the alpha of its colours");
}

void read_vertices(Reading& reading, Values& values, const Variant& variant, std::size_t count, Mesh& mesh) {
  std::vector<glm::dvec3> points;
  std::vector<glm::vec3> colors;
  const std::size_t texcoords = variant.texcoords ? 2 : 0;
  for (std::size_t i = 0; i < count; ++i) {
    values.seek();
    const glm::dvec3 point{values.real(), values.real(), values.real()};  // braces fix the order
    points.push_back(variant.homogeneous ? point / values.real() : point);
    if (variant.normals && !variant.colors_first)
      mesh.normals.emplace_back(glm::dvec3{values.real(), values.real(), values.real()});
    std::vector<double>& tail = values.tail((variant.colors ? 4 : 0) + (variant.colors_first ? 3 : 0) +
                                            static_cast<std::int64_t>(texcoords));
    if (variant.colors_first) {
      if (tail.size() < texcoords + 3) values.fail("a normal is missing");
      const auto normal = tail.end() - static_cast<std::ptrdiff_t>(texcoords + 3);
      mesh.normals.emplace_back(normal[0], normal[1], normal[2]);
      tail.erase(normal, normal + 3);
    }
    if (tail.size() < texcoords) values.fail("a texture coordinate is missing");
    if (!tail.empty() && tail.size() < 3 && !variant.colors && !variant.texcoords)
      values.fail("a vertex has too many values: is the count of vertices too high?");
    if (variant.texcoords) mesh.texcoords.emplace_back(tail[tail.size() - 2], tail.back());
    if (!variant.colors && tail.size() > texcoords)
      reading.warn("values that its kind of OFF does not have are left out");
    if (variant.colors) warn_of_color(reading, std::span(tail).first(tail.size() - texcoords));
    if (variant.colors)
      colors.push_back(tail.size() >= texcoords + 3 ? glm::vec3(tail[0], tail[1], tail[2]) : glm::vec3(1));
  }
  mesh.set_positions(points);
  mesh.vertex_colors = to_colors(colors);
}

Faces read_faces(Reading& reading, Values& values, std::size_t count, std::size_t vertices) {
  Faces faces;
  Polygon polygon;
  for (std::size_t f = 0; f < count; ++f) {
    values.seek();
    polygon.clear();
    const std::int64_t corners = values.integer();
    if (corners < 0) values.fail("a face's count of corners is negative");
    for (std::int64_t k = 0; k < corners; ++k) {
      values.seek();
      const std::int64_t index = values.integer();
      if (static_cast<std::uint64_t>(index) >= vertices)
        values.fail(bad_index(static_cast<double>(index), vertices));
      polygon.vertices.push_back(static_cast<std::uint32_t>(index));
    }
    faces.add(polygon);
    const std::vector<double>& color = values.tail(values.is_binary() ? values.integer() : 0);
    if (color.size() > 4) values.fail("a face has more values than its corners and a colour");
    warn_of_color(reading, color);
    if (color.size() >= 3)
      faces.paint(
          to_color({color[0], color[1], color[2], 255}, std::max({color[0], color[1], color[2]}) >= 2));
  }
  return faces;
}

}  // namespace

Scene read_off(Reading& reading) {
  const Text text(reading.file());
  Cursor cursor(text);
  if (!cursor.next_content()) return {};
  const Variant variant = read_keyword(cursor);
  Values values(text, cursor);
  values.seek();
  if (variant.dimensioned && values.integer() != 3) values.fail("only three dimensions can be drawn");
  values.seek();
  const auto vertices = static_cast<std::uint64_t>(values.integer()),
             faces = static_cast<std::uint64_t>(values.integer());
  if (values.is_binary() || values.has_more()) values.integer();  // edges
  if (vertices > values.remaining() / 5) values.fail(too_many(vertices, "vertices", values.remaining()));
  if (faces > values.remaining()) values.fail(too_many(faces, "faces", values.remaining()));
  Mesh mesh{.color_mix = ColorMix::precedence};
  read_vertices(reading, values, variant, vertices, mesh);
  Faces all = read_faces(reading, values, faces, vertices);
  values.seek();
  if (values.has_more()) reading.warn("there is more data than the header counts");
  text.require_clear_commas();
  reading.warn_of_skipped_faces(
      Faces::assemble({&all, 1}, mesh, reading.file(), reading.options().properties));
  return Scene(std::move(mesh));
}

}  // namespace rastrum::io
