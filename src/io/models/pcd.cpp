// The Point Cloud Library's PCD: ascii, binary and binary_compressed.

#include <bit>
#include <cmath>

#include "io/binary.hpp"
#include "io/models/faces.hpp"
#include "io/models/formats.hpp"
#include "io/text.hpp"
#include "scene/positions.hpp"

namespace rastrum::io {
namespace pcd {
namespace {

struct Field {
  std::string name;
  Scalar type = Scalar::float32;
  std::size_t count = 1;
  std::size_t offset = 0, stride = 0;  ///< in bytes: of the first point's value, and to the next point's

  std::size_t bytes() const { return count * size_of(type); }
};

struct Header {
  std::vector<Field> fields;
  std::size_t points = 0;
  std::size_t point_bytes = 0;
  std::string data;
};

std::size_t read_count(Cursor& cursor, std::int64_t least, std::int64_t most) {
  const std::int64_t value = cursor.integer();
  if (value < least || value > most) cursor.fail("the count " + std::to_string(value) + " is out of range");
  return static_cast<std::size_t>(value);
}

Scalar type_of(const Cursor& cursor, const std::string& letter, std::size_t size) {
  const bool is_whole = (letter == "i" || letter == "u") && std::has_single_bit(size);
  if (is_whole) return static_cast<Scalar>(2 * std::countr_zero(size) + (letter == "u" ? 1 : 0));
  if (letter != "f" || (size != 4 && size != 8))
    cursor.fail(quote(letter) + " of size " + std::to_string(size) + " is not a PCD type");
  return size == 4 ? Scalar::float32 : Scalar::float64;
}

/// Leaves the cursor at the first byte of the data.
Header read_header(Reading& reading, Cursor& cursor) {
  Header header;
  std::vector<std::size_t> sizes;
  std::vector<std::string> letters;
  std::map<std::string, std::size_t> counts{{"width", 0}, {"height", 1}};
  for (; header.data.empty(); cursor.next_line()) {
    if (!cursor.next_content()) cursor.fail("the file is cut short: the header has no DATA line");
    const std::string keyword = lower_case(cursor.word());
    if (keyword == "fields" || keyword == "columns") {
      while (cursor.more()) header.fields.push_back({lower_case(cursor.word())});
    } else if (keyword == "size") {
      while (cursor.more()) sizes.push_back(read_count(cursor, 1, 8));
    } else if (keyword == "type") {
      while (cursor.more()) letters.push_back(lower_case(cursor.word()));
    } else if (keyword == "count") {
      for (Field& field : header.fields) field.count = read_count(cursor, 0, 1 << 16);
    } else if (keyword == "width" || keyword == "height" || keyword == "points") {
      counts[keyword] = read_count(cursor, 0, INT32_MAX);
    } else if (keyword == "viewpoint") {
      for (const double unmoved : {0, 0, 0, 1, 0, 0, 0}) {
        if (cursor.number() != unmoved) reading.warn("its VIEWPOINT is not applied to the points");
      }
    } else if (keyword == "data") {
      header.data = cursor.more() ? lower_case(cursor.word()) : "?";
    } else if (keyword != "version") {
      cursor.fail(quote(keyword) + " does not belong in a PCD header");
    }
  }
  if (sizes.empty()) sizes.resize(header.fields.size(), 4);
  if (letters.empty()) letters.resize(header.fields.size(), "f");
  if (sizes.size() != header.fields.size() || letters.size() != sizes.size())
    cursor.fail("SIZE and TYPE must have a value for each of FIELDS");
  for (std::size_t i = 0; i < sizes.size(); ++i) {
    header.fields[i].type = type_of(cursor, letters[i], sizes[i]);
    header.fields[i].offset = header.point_bytes;
    header.point_bytes += header.fields[i].bytes();
  }
  for (Field& field : header.fields) field.stride = header.point_bytes;
  header.points = counts.contains("points") ? counts["points"] : counts["width"] * counts["height"];
  return header;
}

bool is_packed_color(const Field& field) {
  return (field.name == "rgb" || field.name == "rgba") && size_of(field.type) == 4;
}

/// PCL writes a colour's bits as a whole number, and used to write the float that they make.
double color_bits(double written, bool as_float) {
  if (as_float) return std::bit_cast<std::uint32_t>(static_cast<float>(written));
  return written < 0 ? written + 0x1p32 : written;
}

/// Makes each field's first value a double, or for a packed colour its 32 bits.
std::string read_ascii(Reading& reading, Cursor& cursor, Header& header) {
  std::size_t values = 0;
  for (const Field& field : header.fields) values += field.count;
  if (header.points > (cursor.rest().size() + 1) / (2 * values))
    cursor.fail(too_many(header.points, "points", cursor.rest().size()));
  std::erase_if(header.fields, [](const Field& field) { return field.count == 0; });
  std::string table(header.points * header.fields.size() * sizeof(double), 0);
  char* next = table.data();
  for (std::size_t point = 0; point < header.points; ++point) {
    cursor.next_content();
    for (const Field& field : header.fields) {
      double value = cursor.number();
      if (is_packed_color(field)) value = color_bits(value, is_real(field.type));
      std::memcpy(next, &value, sizeof value);
      next += sizeof value;
      for (std::size_t i = 1; i < field.count; ++i) cursor.number();
    }
    if (cursor.more()) cursor.fail("a point has more values than the header's fields");
  }
  if (cursor.next_content()) reading.warn("there is more data than the header counts");
  for (std::size_t i = 0; i < header.fields.size(); ++i)
    header.fields[i] = {header.fields[i].name, Scalar::float64, 1, i * sizeof(double),
                        header.fields.size() * sizeof(double)};
  return table;
}

/// LZF: runs of literal bytes, and copies from up to 8 KiB back.
std::string unpack_lzf(ByteCursor& cursor, std::size_t packed_bytes, std::size_t bytes) {
  const char* first = cursor.place();
  std::string out;
  while (static_cast<std::size_t>(cursor.place() - first) < packed_bytes && out.size() < bytes) {
    const std::size_t control = cursor.read<std::uint8_t>();
    if (control < 32) {
      out.append(cursor.take(control + 1, 1), control + 1);
      continue;
    }
    std::size_t length = (control >> 5) + 2;
    if (control >> 5 == 7) length += cursor.read<std::uint8_t>();
    const std::size_t distance = ((control & 31) << 8) + cursor.read<std::uint8_t>() + 1;
    if (distance > out.size()) cursor.fail("its compressed data is damaged");
    for (; length != 0; --length) out.push_back(out[out.size() - distance]);
  }
  if (out.size() != bytes) cursor.fail("its compressed data is damaged");
  return out;
}

/// It holds field after field.
std::string read_compressed(ByteCursor cursor, Header& header) {
  const std::size_t packed_bytes = cursor.read<std::uint32_t>(), bytes = cursor.read<std::uint32_t>();
  if (bytes / header.point_bytes != header.points)
    cursor.fail("its compressed data does not hold the header's points");
  for (Field& field : header.fields) {
    field.offset *= header.points;
    field.stride = field.bytes();
  }
  return unpack_lzf(cursor, packed_bytes, bytes);
}

const Field* find_field(const Header& header, std::string_view name) {
  const auto found =
      std::ranges::find_if(header.fields, [&](const Field& f) { return f.name == name && f.count != 0; });
  return found == header.fields.end() ? nullptr : &*found;
}

using Triple = std::array<const Field*, 3>;

std::optional<Triple> find_triple(const Header& header, const std::array<std::string_view, 3>& names) {
  const Triple fields{find_field(header, names[0]), find_field(header, names[1]),
                      find_field(header, names[2])};
  return std::ranges::count(fields, nullptr) == 0 ? std::optional(fields) : std::nullopt;
}

Mesh mesh_of(const Header& header, const char* data) {
  const auto value = [&](const Field* field, std::size_t i) {
    return read_scalar(data + field->offset + i * field->stride,
                       is_packed_color(*field) ? Scalar::uint32 : field->type);
  };
  const auto triple = [&](const Triple& f, std::size_t i) {
    return glm::dvec3(value(f[0], i), value(f[1], i), value(f[2], i));
  };
  Mesh mesh;
  store_positions(mesh, header.points,
                  [&, xyz = *find_triple(header, {"x", "y", "z"})](std::size_t i) { return triple(xyz, i); });
  const auto normal = find_triple(header, {"normal_x", "normal_y", "normal_z"}),
             rgb = find_triple(header, {"r", "g", "b"});
  const Field* packed = find_field(header, find_field(header, "rgb") != nullptr ? "rgb" : "rgba");
  std::vector<glm::vec3> colors;
  for (std::size_t i = 0; i < header.points; ++i) {
    if (normal) mesh.normals.emplace_back(triple(*normal, i));
    if (packed != nullptr) {
      const double word = value(packed, i);
      const auto bits = word >= 0 && word <= UINT32_MAX ? static_cast<std::uint32_t>(word) : 0U;
      mesh.vertex_colors.push_back(to_color({bits >> 16 & 255, bits >> 8 & 255, bits & 255, 255}, true));
    } else if (rgb) {
      colors.emplace_back(triple(*rgb, i));
    }
  }
  if (packed == nullptr) mesh.vertex_colors = to_colors(colors);
  return mesh;
}

}  // namespace
}  // namespace pcd

Scene read_pcd(Reading& reading) {
  const Text text(reading.file());
  Cursor cursor(text);
  pcd::Header header = pcd::read_header(reading, cursor);
  if (!pcd::find_triple(header, {"x", "y", "z"}))
    text.file().fail("the points lack one of the fields x, y and z");
  if (header.data == "ascii") {
    const std::string table = pcd::read_ascii(reading, cursor, header);
    text.require_clear_commas();
    return Scene(pcd::mesh_of(header, table.data()));
  }
  if (text.was_converted())
    cursor.fail("this binary file was saved again as Unicode text, which destroyed it");
  const ByteCursor bytes(text.file(), cursor.place());
  if (header.data == "binary_compressed") {
    const std::string table = pcd::read_compressed(bytes, header);
    return Scene(pcd::mesh_of(header, table.data()));
  }
  if (header.data != "binary") text.file().fail(quote(header.data) + " is not a kind of PCD data");
  if (header.points > bytes.rest().size() / header.point_bytes)
    bytes.fail(too_many(header.points, "points", bytes.rest().size()));
  return Scene(pcd::mesh_of(header, bytes.place()));
}

}  // namespace rastrum::io
