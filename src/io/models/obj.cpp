// Wavefront OBJ, in two parallel passes. The first counts each run's vertices, so that the second knows what
// every index means, relative ones too.

#include <algorithm>
#include <mutex>
#include <utility>

#include "io/models/faces.hpp"
#include "io/models/formats.hpp"
#include "io/models/mtl.hpp"
#include "io/text.hpp"
#include "rastrum/limits.hpp"
#include "scene/positions.hpp"

namespace rastrum::io {
namespace {

enum Kind : std::size_t { vertex, texcoord, normal, face, other };
using Counts = std::array<std::size_t, 5>;

Kind kind_of(std::string_view keyword) {
  if (keyword.size() == 1)
    return (keyword[0] | 32) == 'v' ? vertex : ((keyword[0] | 32) == 'f' ? face : other);
  if (is_word(keyword, "vt")) return texcoord;
  return is_word(keyword, "vn") ? normal : other;
}

/// What all runs write into, each in its own part.
struct Shared {
  MeshDraft mesh;
  Counts totals{};
  Column<glm::dvec3> positions;
  std::once_flag has_colors;
  Column<glm::vec3> colors;
};

/// A statement that names the group, the object or the material of the faces after it.
struct Naming {
  std::string_view property, name;
  std::size_t triangle;  ///< of its run
};

struct Run {
  std::string_view text;
  Counts next{};  ///< the file's index of the run's next element of each kind
  std::size_t face_count = 0;
  std::vector<std::string_view> libraries;
  std::vector<std::string> materials;  ///< as its faces number them
  std::string_view unknown;            ///< the first statement that is not understood
  bool has_lines = false;
  bool has_surfaces = false;
  bool has_alpha = false;
  std::vector<Naming> namings;
};

class RunParser {
 public:
  RunParser(const Text& text, Shared& shared, Run& run, Faces& faces)
      : text_(text), cursor_(text, run.text), shared_(shared), run_(run), faces_(faces) {}

  void parse() {
    faces_.reserve(run_.face_count);
    for (; cursor_.next_content(); cursor_.next_line()) {
      const std::string_view keyword = cursor_.word();
      switch (kind_of(keyword)) {
        case vertex:
          read_vertex();
          break;
        case normal:
          shared_.mesh.normals[run_.next[normal]++] = read_triple();
          break;
        case texcoord:
          shared_.mesh.texcoords[run_.next[texcoord]++] =
              glm::dvec2{cursor_.number(), cursor_.more() ? cursor_.number() : 0};
          break;
        case face:
          read_face();
          break;
        default:
          read_other(keyword);
      }
    }
  }

 private:
  glm::dvec3 read_triple() { return {cursor_.number(), cursor_.number(), cursor_.number()}; }

  /// x y z, then a weight, a colour, or a colour with alpha.
  void read_vertex() {
    const std::size_t index = run_.next[vertex]++;
    shared_.positions[index] = read_triple();
    glm::vec3 extra(0);
    int count = 0;
    for (; cursor_.more(); ++count) {
      const auto value = static_cast<float>(cursor_.number());
      if (count < 3) extra[count] = value;
      if (count == 3 && value != 1 && value != 255) run_.has_alpha = true;
    }
    if (count < 3) return;
    std::call_once(shared_.has_colors,
                   [&] { shared_.colors.grow(shared_.totals[vertex], glm::vec3(1), shared_.mesh.scratch); });
    shared_.colors[index] = extra;
  }

  std::uint32_t resolve(Kind kind, std::int64_t index) const {
    const std::size_t total = shared_.totals[kind];
    const std::uint64_t resolved = index < 0 ? run_.next[kind] + index : index - 1;
    if (resolved < total) return static_cast<std::uint32_t>(resolved);
    // Some exporters write 0 for "none", or strip an attribute and leave its indices.
    if (kind != vertex && (index == 0 || total == 0)) return no_index;
    if (index == 0) cursor_.fail("vertex index 0 is out of range: OBJ counts from 1");
    constexpr std::array<std::array<const char*, 2>, 3> names{
        {{"vertex", "vertices"}, {"texture coordinate", "texture coordinates"}, {"normal", "normals"}}};
    cursor_.fail(bad_index(static_cast<double>(index), total, names[kind][0], names[kind][1]));
  }

  void read_attribute(Kind kind, std::vector<std::uint32_t>& ring) {
    std::int64_t index = 0;
    if (!cursor_.accept('/') || !cursor_.digits(index) || shared_.totals[kind] == 0) return;
    ring.resize(polygon_.vertices.size() - 1, no_index);
    ring.push_back(resolve(kind, index));
  }

  void read_face() {
    polygon_.clear();
    while (cursor_.more()) {
      Cursor start = cursor_;
      std::int64_t index = 0;
      if (!cursor_.digits(index)) cursor_.fail(quote(start.word()) + " is not a vertex index");
      polygon_.vertices.push_back(resolve(vertex, index));
      read_attribute(texcoord, polygon_.texcoords);
      read_attribute(normal, polygon_.normals);
      if (const char* after = cursor_.place();
          !cursor_.at_word_end() && cursor_.more() && cursor_.place() == after) {
        cursor_.fail(quote(start.word()) + " is not a vertex index");
      }
    }
    const std::size_t corners = polygon_.vertices.size();
    if (corners < 3 && cursor_.place() == text_.all().data() + text_.all().size())
      cursor_.fail("the file is cut short in a face");
    if (!polygon_.texcoords.empty()) polygon_.texcoords.resize(corners, no_index);
    if (!polygon_.normals.empty()) polygon_.normals.resize(corners, no_index);
    faces_.add(polygon_);
    if (!run_.materials.empty())
      faces_.assign_material(static_cast<std::uint32_t>(run_.materials.size() - 1));
  }

  void read_other(std::string_view keyword) {
    const auto is_among = [&](std::string_view list) {
      return list.find(" " + lower_case(keyword) + " ") != std::string_view::npos;
    };
    const auto name = [&](std::string_view property) {
      run_.namings.push_back({property, cursor_.rest_of_line(), faces_.size()});
      return run_.namings.back().name;
    };
    if (is_word(keyword, "usemtl")) {
      run_.materials.push_back(to_utf8(name("material")));
    } else if (is_word(keyword, "g") || is_word(keyword, "o")) {
      name(is_word(keyword, "g") ? "group" : "object");
    } else if (is_word(keyword, "mtllib")) {
      run_.libraries.push_back(cursor_.rest_of_line());
    } else if (is_among(" l curv ")) {
      run_.has_lines = true;
    } else if (is_word(keyword, "surf")) {
      run_.has_surfaces = true;
    } else if (run_.unknown.empty() &&
               !is_among(" s p vp mg usemap maplib lod bevel cstype deg curv2 parm trim hole end ")) {
      run_.unknown = keyword;
    }
  }

  const Text& text_;
  Cursor cursor_;
  Shared& shared_;
  Run& run_;
  Faces& faces_;
  Polygon polygon_;
};

std::vector<Run> count_runs(const Text& text, Counts& totals) {
  const std::vector<std::string_view> parts = split_lines(text, text.all());
  std::vector<Run> runs(parts.size());
  parallel_for(runs.size(), [&](std::size_t r) {
    Counts counts{};
    for (Cursor cursor(text, parts[r]); cursor.next_content(); cursor.next_line())
      ++counts[kind_of(cursor.word())];
    runs[r] = {parts[r], counts, counts[face]};
    text.file().release(parts[r]);
  });
  for (Run& run : runs) {
    for (std::size_t kind = 0; kind < totals.size(); ++kind)
      totals[kind] += std::exchange(run.next[kind], totals[kind]);
  }
  return runs;
}

/// Numbers the materials in the order of their first use, after one for faces without any.
void assign_materials(Reading& reading, std::span<const Run> runs, std::span<Faces> faces, MeshDraft& mesh) {
  MaterialLibrary library(reading);
  for (const Run& run : runs) {
    for (const std::string_view names : run.libraries) library.read(names);
  }
  std::map<std::string, std::uint32_t> numbers;
  std::vector<Material> materials{mesh.vertex_colors.empty() ? plain_material() : Material{}};
  for (const Run& run : runs) {
    for (const std::string& name : run.materials) {
      if (!numbers.emplace(name, 0).second) continue;
      if (std::optional<Material> material = library.find(name)) {
        numbers[name] = static_cast<std::uint32_t>(materials.size());
        materials.push_back(std::move(*material));
      }
    }
  }
  if (materials.size() > 1) mesh.materials = std::move(materials);
  std::uint32_t current = 0;
  for (std::size_t r = 0; r < runs.size(); ++r) {
    std::vector<std::uint32_t> mapping(runs[r].materials.size());
    std::ranges::transform(runs[r].materials, mapping.begin(),
                           [&](const std::string& name) { return numbers[name]; });
    if (!mesh.materials.empty()) faces[r].map_materials(mapping, current, mesh.scratch);
    if (!mapping.empty()) current = mapping.back();
  }
}

/// Numbers the names in the order of their first faces. None if no statement gives one.
std::optional<PropertyDraft> number_names(std::string_view property, std::span<const Run> runs,
                                          std::span<const Faces> faces, Scratch* scratch) {
  const auto has_it = [&](const Run& run) {
    return std::ranges::count(run.namings, property, &Naming::property) != 0;
  };
  if (std::ranges::none_of(runs, has_it)) return std::nullopt;
  std::size_t total = 0, filled = 0;
  for (const Faces& run : faces) total += run.size();
  Column<std::int32_t> values(total, scratch);
  std::vector<std::string> names;
  std::map<std::string_view, std::int32_t> numbers;
  std::string_view current;
  const auto fill_to = [&](std::size_t end) {
    if (end == filled) return;
    const auto [entry, is_new] = numbers.try_emplace(current.empty() ? "default" : current, names.size());
    if (is_new) names.push_back(to_utf8(entry->first));
    std::fill(values.data() + std::exchange(filled, end), values.data() + end, entry->second);
  };
  for (std::size_t r = 0; r < runs.size(); ++r) {
    const std::size_t first = filled;
    for (const Naming& naming : runs[r].namings) {
      if (naming.property != property) continue;
      fill_to(first + naming.triangle);
      current = naming.name;
    }
    fill_to(first + faces[r].size());
  }
  return PropertyDraft{std::move(values), std::move(names)};
}

void add_names(std::span<const Run> runs, std::span<const Faces> faces, MeshDraft& mesh) {
  PropertyDrafts& properties = mesh.face_properties;
  for (const char* name : {"group", "object", "material"}) {
    if (std::optional<PropertyDraft> property = number_names(name, runs, faces, mesh.scratch))
      properties[name] = std::move(*property);
  }
  // Blender writes its parts as objects alone.
  if (properties.contains("object")) properties.try_emplace("group", properties["object"]);
}

void warn_of_statements(Reading& reading, const Text& text, std::span<const Run> runs) {
  if (std::ranges::any_of(runs, &Run::has_lines)) reading.warn("lines and curves are not drawn");
  if (std::ranges::any_of(runs, &Run::has_surfaces))
    reading.warn("free-form surfaces are not drawn: export them as a mesh");
  if (std::ranges::any_of(runs, &Run::has_alpha)) reading.warn_of_unapplied("the alpha of its colours");
  const auto odd = std::ranges::find_if(runs, [](const Run& run) { return !run.unknown.empty(); });
  if (odd == runs.end()) return;
  // A vertex that is not counted would shift every index after it.
  const std::string_view word = odd->unknown;
  if (word.size() > 1 && (word[0] | 32) == 'v' && (word[1] | 32) < 'a')
    text.fail(word.data(), quote(word) + " is not an OBJ statement");
  reading.warn(text.locate(word.data()) + ": " + quote(word) +
               " is not an OBJ statement; such lines are skipped");
}

}  // namespace

Scene read_obj(Reading& reading) {
  const Text text(reading.file());
  Shared shared{MeshDraft(reading.scratch())};
  std::vector<Run> runs = count_runs(text, shared.totals);
  if (std::ranges::max(shared.totals) > limits::mesh_elements)
    throw LimitError("it has more than " + std::to_string(limits::mesh_elements) + " vertices or faces");
  MeshDraft& mesh = shared.mesh;
  mesh.color_mix = ColorMix::precedence;
  shared.positions = Column<glm::dvec3>::uninitialized(shared.totals[vertex], mesh.scratch);
  mesh.allocate(mesh.texcoords, shared.totals[texcoord]);
  mesh.allocate(mesh.normals, shared.totals[normal]);
  std::vector<Faces> faces(runs.size());
  parse_in_parallel(runs.size(), [&](std::size_t r) {
    Faces own;  // not beside another thread's
    Run run = runs[r];
    RunParser(text, shared, run, own).parse();
    text.file().release(run.text);
    runs[r] = std::move(run);
    own.spill(mesh.scratch);
    faces[r] = std::move(own);
  });
  text.require_clear_commas();
  warn_of_statements(reading, text, runs);
  mesh.store_positions(shared.positions.size(),
                       [points = shared.positions.data()](std::size_t i) { return points[i]; });
  shared.positions = {};
  mesh.vertex_colors = to_colors(shared.colors, mesh.scratch);
  assign_materials(reading, runs, faces, mesh);

  const auto uses = [&](auto has) { return std::ranges::any_of(faces, has); };
  const bool is_cloud = !uses([](const Faces& f) { return f.size() != 0; });
  if (is_cloud ? mesh.normals.size() != mesh.positions.size() : !uses(&Faces::has_normals)) mesh.normals = {};
  if (!uses(&Faces::has_texcoords)) mesh.texcoords = {};
  if (mesh.texcoords.empty() &&
      std::ranges::any_of(mesh.materials, [](const Material& m) { return !m.texture.empty(); }))
    reading.warn_of_unapplied("its texture, for want of coordinates");
  if (reading.options().properties && !is_cloud) add_names(runs, faces, mesh);
  reading.warn_of_skipped_faces(Faces::assemble(faces, mesh, reading.file(), reading.options().properties));
  if (mesh.materials.empty() || is_cloud) {
    mesh.materials = {};
    mesh.face_materials = {};
  }
  return std::move(mesh).to_scene();
}

}  // namespace rastrum::io
