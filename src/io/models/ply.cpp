// From a PLY file's records to a mesh.

#include <algorithm>
#include <bit>
#include <cmath>

#include "io/models/faces.hpp"
#include "io/models/formats.hpp"
#include "io/models/ply_table.hpp"
#include "io/models/share.hpp"
#include "rastrum/limits.hpp"
#include "scene/positions.hpp"

namespace rastrum::io {
namespace ply {
namespace {

/// The properties of a colour, and how they are scaled.
struct ColorProperties {
  std::array<std::optional<std::size_t>, 3> channels;
  std::optional<std::size_t> alpha;
  Scalar type = Scalar::uint8;
  bool is_splat = false;  ///< they are the first spherical harmonic of a Gaussian splat

  explicit ColorProperties(const Element& e)
      : channels{e.find({"red", "diffuse_red", "r"}), e.find({"green", "diffuse_green", "g"}),
                 e.find({"blue", "diffuse_blue", "b"})},
        alpha(e.find({"alpha", "diffuse_alpha", "a"})) {
    if (!exist()) {
      channels = {e.find({"f_dc_0"}), e.find({"f_dc_1"}), e.find({"f_dc_2"})};
      is_splat = exist();
    }
    if (exist()) type = e.properties[*channels[0]].type;
  }

  bool exist() const { return channels[0] && channels[1] && channels[2]; }

  /// The value at which a channel is full. Reals and 16-bit fields often hold 0 to 255.
  double full(double largest) const {
    if (is_real(type)) return largest >= 2 ? 255 : 1;
    return type == Scalar::uint16 && largest > 255 ? 65535 : 255;
  }

  Color color_of(const glm::dvec3& values, double full) const {
    constexpr double first_harmonic = 0.28209479177387814;
    return to_color({is_splat ? 0.5 + first_harmonic * values : values / full, 1}, false);
  }
};

double largest_of(const glm::dvec3& v) { return std::max({v.x, v.y, v.z}); }

class MeshReader {
 public:
  MeshReader(Reading& reading, const Text& text, const Header& header, bool flowing)
      : reading_(reading), text_(text), header_(header), body_(text, header, flowing) {}

  MeshDraft read() {
    const std::optional<std::size_t> vertices = element_named("vertex"), faces = element_named("face"),
                                     strips = element_named("tristrips");
    if (!vertices) return std::move(mesh_);
    vertex_count_ = header_.elements[*vertices].count;
    if (vertex_count_ > limits::mesh_elements)
      throw LimitError("it has more than " + std::to_string(limits::mesh_elements) + " vertices");
    if (!header_.binary && !body_.surplus().empty())
      body_.fail(body_.surplus().data(), "there is more data than the header counts");
    reading_.took_share = reading_.share.parts > 1 && !reading_.options().properties && header_.binary &&
                          !strips && !(faces && reading_.share.points);
    const ScalarTable table(text_, header_, body_, *vertices, mesh_.scratch);
    if (faces && (strips || !copy_triangles(*faces))) read_faces(*faces, false);
    if (strips) read_faces(*strips, true);
    read_vertices(header_.elements[*vertices], table,
                  reading_.took_share
                      ? keep_used_vertices(reading_.share, vertex_count_, mesh_.triangles, faces_)
                      : std::vector<std::uint32_t>());
    text_.require_clear_commas();
    const std::size_t skipped = Faces::assemble(faces_, mesh_, text_.file(), reading_.options().properties);
    if (faces && reading_.options().properties) read_face_properties(*faces);
    reading_.warn_of_skipped_faces(skipped);
    if (!body_.surplus().empty())
      reading_.warn(std::to_string(body_.surplus().size()) + " bytes follow the data that the header counts");
    warn_of_the_unused();
    mesh_.color_mix = ColorMix::precedence;
    return std::move(mesh_);
  }

 private:
  void warn_of_the_unused() {
    if (has_alpha_) reading_.warn_of_unapplied("the alpha of its colours");
    if (has_odd_texcoords_)
      reading_.warn("texture coordinates that are not two for each corner are left out");
    if (element_named("material")) reading_.warn_of_unapplied("its element 'material'");
    if (element_named("edge")) reading_.warn("edges are not drawn");
    if (element_named("range_grid")) reading_.warn("its range grid is drawn as points");
  }

  std::optional<std::size_t> element_named(std::string_view name) const {
    const auto found = std::ranges::find_if(header_.elements,
                                            [&](const Element& e) { return e.name == name && e.count != 0; });
    return found == header_.elements.end() ? std::nullopt
                                           : std::optional<std::size_t>(found - header_.elements.begin());
  }

  std::size_t index_list(const Element& element) const {
    const auto list =
        element.find({"vertex_indices", "vertex_index", "vertex_ids", "indices", "vertices"}, true);
    if (!list) text_.file().fail("the element " + quote(element.name) + " has no list named vertex_indices");
    return *list;
  }

  /// All records, or the share's.
  std::pair<std::size_t, std::size_t> wanted(const Element& element) const {
    const Share share = reading_.took_share ? reading_.share : Share{};
    return {share.begin(element.count), share.end(element.count)};
  }

  /// The usual large file: binary triangles of 32-bit indices, with nothing else that we use.
  bool copy_triangles(std::size_t index) {
    const Element& element = header_.elements[index];
    const Layout& layout = body_.layout(index);
    const std::size_t list = index_list(element);
    const Property& property = element.properties[list];
    if (layout.stride == 0 || size_of(property.type) != 4 || is_real(property.type) ||
        ColorProperties(element).exist() || element.find({"texcoord"}, true))
      return false;
    const char* lengths = layout.runs.front().bytes.data() + layout.offsets[list];
    if (read_scalar(lengths, *property.count_type, header_.order) != 3) return false;
    const auto [first, last] = wanted(element);
    mesh_.allocate(mesh_.triangles, last - first);
    parse_in_parallel(layout.runs.size(), [&, first = first, last = last](std::size_t r) {
      const Run& run = layout.runs[r];
      const std::size_t stride = layout.stride, count = vertex_count_, begin = std::max(run.first, first),
                        end = std::min(run.first + run.count, last);
      const char* at = lengths + size_of(*property.count_type) + begin * stride;
      const bool swapped = header_.order != std::endian::native;
      for (std::size_t t = begin; t < end; ++t, at += stride) {
        auto corners = read_as<glm::uvec3>(at, std::endian::native);
        if (swapped)
          corners = {__builtin_bswap32(corners.x), __builtin_bswap32(corners.y),
                     __builtin_bswap32(corners.z)};
        const std::uint32_t largest = std::max(std::max(corners.x, corners.y), corners.z);
        if (largest >= count) body_.fail(at, bad_index(static_cast<std::int32_t>(largest), count));
        mesh_.triangles[t - first] = corners;
      }
      text_.file().release(run.bytes);
    });
    return true;
  }

  std::uint32_t vertex_index(const Record& record, double index) const {
    if (!(index >= 0 && index < static_cast<double>(vertex_count_) && index == std::floor(index)))
      body_.fail(record, bad_index(index, vertex_count_));
    return static_cast<std::uint32_t>(index);
  }

  /// -1 starts a new strip, and every other triangle is wound backwards.
  void add_strips(const Record& record, std::span<const double> indices, Polygon& polygon,
                  Faces& faces) const {
    for (std::size_t i = 0, length = 0; i < indices.size(); ++i) {
      length = indices[i] == -1 ? 0 : length + 1;
      if (length < 3) continue;
      const std::size_t odd = (length - 3) % 2;
      polygon.vertices = {vertex_index(record, indices[i - 2 + odd]),
                          vertex_index(record, indices[i - 1 - odd]), vertex_index(record, indices[i])};
      faces.add(polygon);
    }
  }

  void read_faces(std::size_t index, bool strips) {
    const Element& element = header_.elements[index];
    const std::size_t list = index_list(element);
    const auto texcoords = element.find({"texcoord"}, true), texture = element.find({"texnumber"});
    const ColorProperties colors(element);
    const auto textures = static_cast<double>(header_.textures.size());
    const auto [first, last] = wanted(element);
    const std::vector<Run>& runs = body_.layout(index).runs;
    const auto face_color = [&](const Record& record) {
      return glm::dvec3(record[*colors.channels[0]], record[*colors.channels[1]],
                        record[*colors.channels[2]]);
    };
    // The scale goes by the first run, so that every share agrees.
    double largest = 0;
    if (colors.exist() && colors.type != Scalar::uint8) {
      body_.read(index, runs.front(), [&](std::size_t, const Record& record) {
        largest = std::max(largest, largest_of(face_color(record)));
      });
    }
    const auto add_face = [&](const Record& record, Polygon& polygon, Faces& faces) {
      for (const double corner : record.list(list)) polygon.vertices.push_back(vertex_index(record, corner));
      if (const auto uv = texcoords ? record.list(*texcoords) : std::span<const double>();
          uv.size() == 2 * polygon.vertices.size()) {
        for (std::size_t i = 0; i < uv.size(); i += 2) {
          polygon.texcoords.push_back(static_cast<std::uint32_t>(faces.own_texcoords.size()));
          faces.own_texcoords.as_vector().emplace_back(uv[i], uv[i + 1]);
        }
      }
      if (texcoords && polygon.texcoords.empty() && !record.list(*texcoords).empty())
        has_odd_texcoords_ = true;
      if (texcoords) polygon.texcoords.resize(polygon.vertices.size(), no_index);
      faces.add(polygon);
      if (colors.exist()) {
        const glm::dvec3 color = face_color(record);
        const double own_full = colors.full(std::max(largest, largest_of(color)));
        faces.paint(colors.color_of(color, own_full));
        if (colors.alpha && record[*colors.alpha] < own_full) has_alpha_ = true;
      }
      if (texture && textures > 1)
        faces.assign_material(record[*texture] >= 0 && record[*texture] < textures
                                  ? static_cast<std::uint32_t>(record[*texture])
                                  : 0);
    };
    const std::size_t earlier = faces_.size();
    faces_.resize(earlier + runs.size());
    parse_in_parallel(runs.size(), [&, first = first, last = last](std::size_t r) {
      if (runs[r].first >= last || runs[r].first + runs[r].count <= first) return;
      Faces faces;
      Polygon polygon;
      body_.read(index, runs[r], [&](std::size_t number, const Record& record) {
        polygon.clear();
        if (number >= first && number < last)
          strips ? add_strips(record, record.list(list), polygon, faces) : add_face(record, polygon, faces);
      });
      text_.file().release(runs[r].bytes);
      faces.spill(mesh_.scratch);
      faces_[earlier + r] = std::move(faces);
    });
  }

  /// Each triangle takes those of its polygon.
  void read_face_properties(std::size_t index) {
    const Element& element = header_.elements[index];
    const ColorProperties colors(element);
    const auto [red, green, blue] = colors.exist() ? colors.channels : decltype(colors.channels){};
    const std::vector<std::size_t> others = other_scalars(element, {red, green, blue});
    if (others.empty() || mesh_.triangles.empty()) return;
    const auto polygons = mesh_.face_properties.find("polygon");
    std::span<const std::int32_t> rows;
    if (polygons != mesh_.face_properties.end())
      rows = std::get<Column<std::int32_t>>(polygons->second.values);
    // The file may have a property of that name, which must not replace the rows while they are in use.
    PropertyDrafts own;
    ScalarTable(text_, header_, body_, index, mesh_.scratch)
        .add_properties(others, mesh_.triangles.size(), rows, own);
    own.merge(mesh_.face_properties);
    mesh_.face_properties = std::move(own);
  }

  /// `rows` lists the vertices of a share.
  void read_vertices(const Element& e, const ScalarTable& table, const std::vector<std::uint32_t>& rows) {
    using Columns = std::array<std::optional<std::size_t>, 3>;
    const Columns position{e.find({"x"}), e.find({"y"}), e.find({"z"})},
        normal{e.find({"nx", "normal_x"}), e.find({"ny", "normal_y"}), e.find({"nz", "normal_z"})};
    const auto u = e.find({"s", "u", "texture_u", "texture_s"}),
               v = e.find({"t", "v", "texture_v", "texture_t"});
    const ColorProperties colors(e);
    if (!position[0] || !position[1] || !position[2])
      text_.file().fail("the vertices lack one of the properties x, y and z");
    const auto triple = [&](const Columns& c, std::size_t row) {
      return glm::dvec3(table.at(row, *c[0]), table.at(row, *c[1]), table.at(row, *c[2]));
    };
    // Both go by a sample of the whole file, so that every share agrees.
    double largest = 0, least_alpha = INFINITY;
    mesh_.origin = choose_origin(vertex_count_, [&](std::size_t row) {
      const glm::dvec3 point = triple(position, row);
      if (colors.exist()) largest = std::max(largest, largest_of(triple(colors.channels, row)));
      if (colors.exist() && colors.alpha) least_alpha = std::min(least_alpha, table.at(row, *colors.alpha));
      if (reading_.took_share) text_.file().release(table.bytes(0, vertex_count_ - 1));
      return point;
    });
    const double full = colors.full(largest);
    if (least_alpha < full) has_alpha_ = true;
    if (colors.is_splat) reading_.warn("Gaussian splats are drawn as points of their base colour");
    const std::size_t count = reading_.took_share ? rows.size() : vertex_count_;
    mesh_.allocate(mesh_.positions, count);
    if (normal[0] && normal[1] && normal[2]) mesh_.allocate(mesh_.normals, count);
    if (u && v) mesh_.allocate(mesh_.texcoords, count);
    if (colors.exist()) mesh_.allocate(mesh_.vertex_colors, count);
    if (reading_.options().properties) {
      const Columns normals = mesh_.normals.empty() ? Columns{} : normal,
                    paint = colors.exist() && !colors.is_splat ? colors.channels : Columns{};
      table.add_properties(other_scalars(e, {position[0], position[1], position[2], normals[0], normals[1],
                                             normals[2], paint[0], paint[1], paint[2], v ? u : v, u ? v : u}),
                           count, {}, mesh_.vertex_properties);
      if (reading_.options().exact_positions && e.properties[*position[0]].type == Scalar::float64)
        table.add_properties(std::array{*position[0], *position[1], *position[2]}, count, {},
                             mesh_.vertex_properties);
    }
    parallel_runs(count, grain::light_items, [&](std::size_t begin, std::size_t end) {
      const auto row_of = [&](std::size_t i) { return rows.empty() ? i : rows[i]; };
      for (std::size_t i = begin; i < end; ++i) {
        const std::size_t row = row_of(i);
        mesh_.positions[i] = triple(position, row) - mesh_.origin;
        if (!mesh_.normals.empty()) mesh_.normals[i] = triple(normal, row);
        if (!mesh_.texcoords.empty()) mesh_.texcoords[i] = {table.at(row, *u), table.at(row, *v)};
        if (!mesh_.vertex_colors.empty())
          mesh_.vertex_colors[i] = colors.color_of(triple(colors.channels, row), full);
      }
      text_.file().release(table.bytes(row_of(begin), row_of(end - 1)));
    });
  }

  Reading& reading_;
  const Text& text_;
  const Header& header_;
  Body body_;
  std::size_t vertex_count_ = 0;
  std::vector<Faces> faces_;
  MeshDraft mesh_{reading_.scratch()};
  std::atomic<bool> has_alpha_ = false, has_odd_texcoords_ = false;
};

MeshDraft read_mesh(Reading& reading, const Text& text, const Header& header) {
  try {
    return MeshReader(reading, text, header, false).read();
  } catch (const FileError& by_lines) {
    if (header.binary) throw;
    // The format does not demand one record a line. If the values fit in no other way either, the first
    // error is the one that names the faulty line.
    try {
      return MeshReader(reading, text, header, true).read();
    } catch (const FileError&) {
      throw by_lines;  // NOLINT(misc-throw-by-value-catch-by-reference)
    }
  }
}

}  // namespace
}  // namespace ply

bool is_binary_ply(const InputFile& file) {
  return file.bytes().starts_with("ply") && ply::read_header(Text(file)).binary;
}

Scene read_ply(Reading& reading) {
  const Text text(reading.file());
  const ply::Header header = ply::read_header(text);
  MeshDraft mesh = ply::read_mesh(reading, text, header);
  for (std::string name : header.textures) {
    // MeshLab's word for the model's own name.
    if (const std::size_t at = name.find("<this>"); at != std::string::npos)
      name.replace(at, std::strlen("<this>"), reading.file().plain_path().stem().string());
    const Material material{.texture =
                                reading.texture(name, reading.options().textures && !mesh.texcoords.empty())};
    if (mesh.texcoords.empty()) reading.warn_of_unapplied("its texture, for want of coordinates");
    const bool is_bare = material.texture.empty() && mesh.vertex_colors.empty() && mesh.face_colors.empty();
    mesh.materials.push_back(is_bare ? plain_material() : material);
  }
  return std::move(mesh).to_scene();
}

}  // namespace rastrum::io
