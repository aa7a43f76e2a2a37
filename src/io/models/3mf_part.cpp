#include "io/models/3mf_part.hpp"

#include <bit>
#include <charconv>
#include <utility>

#include "io/models/faces.hpp"
#include "io/xml.hpp"

namespace rastrum::io::threemf {
namespace {

constexpr Color unpainted{255, 255, 255};

/// What triangles index by their properties. One of the lists is filled.
struct PropertyGroup {
  std::vector<Color> colors;
  bool is_material = false;
  std::vector<glm::vec2> texcoords;
  std::uint32_t texture = 0;
  /// Of a group that stacks others: the one that is shown, and the indices into it.
  std::optional<std::uint32_t> shown_group;
  std::size_t shown_layer = 0;
  std::vector<std::uint32_t> shown_indices;
};

struct Texture {
  std::string path;
  Material layout;
};

Color read_srgb(const XmlParser& xml, std::string_view name) {
  const std::string_view text = xml.text(name);
  std::uint32_t word = 0;
  const char* end = text.data() + text.size();
  if ((text.size() != 7 && text.size() != 9) || text[0] != '#' ||
      std::from_chars(&text[1], end, word, 16).ptr != end)
    xml.fail(quote(text) + " is not a colour");
  if (text.size() == 7) word = word << 8 | 255;
  return to_color({word >> 24, word >> 16 & 255, word >> 8 & 255, word & 255}, true);
}

Reference read_reference(const XmlParser& xml) {
  Reference reference{std::string(xml.attribute("path").value_or("")), xml.index("objectid"),
                      glm::dmat4(1.0)};
  const std::vector<double> numbers =
      xml.attribute("transform") ? xml.numbers("transform") : std::vector<double>();
  if (!numbers.empty() && numbers.size() != 12) xml.fail("a transform must have 12 numbers");
  // Its rows are for row vectors, and so are our columns.
  for (int i = 0; i < std::ssize(numbers); ++i) reference.transform[i / 3][i % 3] = numbers[i];
  return reference;
}

class PartReader {
 public:
  explicit PartReader(Reading& reading) : reading_(reading) {}

  void take(const XmlParser& xml) {
    const std::string_view name = xml.name(), parent = xml.parent();
    if (parent == "vertices" && object_ != nullptr) {
      points_.emplace_back(xml.number("x"), xml.number("y"), xml.number("z"));
    } else if (parent == "triangles" && object_ != nullptr) {
      add_triangle(xml);
    } else if (parent.empty()) {
      read_model(xml);
    } else if (parent == "resources") {
      start_resource(xml);
    } else if (name == "component" && object_ != nullptr) {
      object_->components.push_back(read_reference(xml));
    } else if (name == "item" && parent == "build") {
      part_.build.push_back(read_reference(xml));
    } else if (group_ != nullptr && parent != "model") {
      add_property(xml);
    } else if ((parent == "mesh" || parent == "object") &&
               !is_among(name, " mesh vertices triangles components metadatagroup trianglesets ")) {
      reading_.warn("its element " + quote(name) + " is not drawn");
    }
  }

  Part finish() {
    finish_object();
    return std::move(part_);
  }

 private:
  static bool is_among(std::string_view name, std::string_view list) {
    return list.find(" " + std::string(name) + " ") != std::string_view::npos;
  }

  void read_model(const XmlParser& xml) {
    static const std::map<std::string_view, double> units{{"micron", 0.001},  {"millimeter", 1},
                                                          {"centimeter", 10}, {"inch", 25.4},
                                                          {"foot", 304.8},    {"meter", 1000}};
    if (xml.name() != "model") xml.fail("it is not a 3MF model");
    const std::string_view unit = xml.attribute("unit").value_or("millimeter");
    if (!units.contains(unit)) xml.fail(quote(unit) + " is not a unit");
    part_.millimetres = units.at(unit);
  }

  void start_resource(const XmlParser& xml) {
    finish_object();
    group_ = nullptr;
    const std::string_view name = xml.name();
    if (name == "object") {
      const auto [entry, is_new] = part_.objects.try_emplace(xml.index("id"));
      if (!is_new) xml.fail("there are two objects " + std::to_string(entry->first));
      object_ = &entry->second;
      object_group_ = xml.attribute("pid") ? std::optional(xml.index("pid")) : std::nullopt;
      object_index_ = xml.attribute("pindex") ? xml.index("pindex") : 0;
    } else if (name == "texture2d") {
      const auto wrap = [&](std::string_view axis) {
        const std::string_view style = xml.attribute(axis).value_or("wrap");
        return style == "wrap" ? Wrap::repeat : (style == "mirror" ? Wrap::mirror : Wrap::clamp);
      };
      textures_[xml.index("id")] = {std::string(xml.text("path")),
                                    {.wrap_u = wrap("tilestyleu"),
                                     .wrap_v = wrap("tilestylev"),
                                     .magnify_nearest = xml.attribute("filter") == "nearest"}};
    } else if (is_among(name, " basematerials colorgroup texture2dgroup multiproperties ")) {
      group_ = &(groups_[xml.index("id")] = {.is_material = name == "basematerials"});
      if (name == "texture2dgroup") group_->texture = xml.index("texid");
      if (name == "multiproperties") choose_layer(xml);
    } else if (name.ends_with("displayproperties") || name == "compositematerials") {
      reading_.warn_of_unapplied("its " + quote(name));
    } else {
      reading_.warn("its element " + quote(name) + " is not drawn");
    }
  }

  /// The lowest that is not the printer's material.
  void choose_layer(const XmlParser& xml) {
    const std::vector<double> ids = xml.numbers("pids");
    if (ids.empty()) xml.fail("'multiproperties' has no layers");
    const auto lowest = groups_.find(xml.to_index(ids[0]));
    group_->shown_layer = ids.size() > 1 && (lowest == groups_.end() || lowest->second.is_material) ? 1 : 0;
    group_->shown_group = xml.to_index(ids[group_->shown_layer]);
    if (ids.size() > 1) reading_.warn_of_unapplied("more than one layer of its 'multiproperties'");
  }

  void add_property(const XmlParser& xml) {
    const std::string_view name = xml.name();
    if (name == "base" || name == "color") {
      Color color = read_srgb(xml, name == "base" ? "displaycolor" : "color");
      // Outside multiproperties, the specification takes a colour as opaque.
      if (name == "base" && color.a != 255) reading_.warn_of_unapplied("the alpha of its colours");
      color.a = 255;
      group_->colors.push_back(color);
    } else if (name == "tex2coord") {
      group_->texcoords.emplace_back(xml.number("u"), xml.number("v"));
    } else if (name == "multi") {
      const std::vector<double> indices = xml.numbers("pindices");
      group_->shown_indices.push_back(
          group_->shown_layer < indices.size() ? xml.to_index(indices[group_->shown_layer]) : 0);
    }
  }

  void add_triangle(const XmlParser& xml) {
    const glm::uvec3 corners{xml.index("v1"), xml.index("v2"), xml.index("v3")};
    if (const std::uint32_t largest = std::max({corners.x, corners.y, corners.z}); largest >= points_.size())
      xml.fail(bad_index(largest, points_.size()));
    object_->mesh.triangles.push_back(corners);
    if (xml.attribute("paint_color") || xml.attribute("mmu_segmentation"))
      reading_.warn_of_unapplied("a slicer's painting");
    const bool has_own = xml.attribute("p1").has_value();
    std::optional<std::uint32_t> id = has_own && xml.attribute("pid") ? xml.index("pid") : object_group_;
    glm::uvec3 at(has_own ? xml.index("p1") : object_index_);
    if (has_own && xml.attribute("p2") && xml.attribute("p3")) at = {at.x, xml.index("p2"), xml.index("p3")};
    const PropertyGroup* group = find_group(id);
    const auto within = [&](const auto& list) {
      const bool holds = std::max({at.x, at.y, at.z}) < list.size();
      if (!holds) reading_.warn("properties whose index is beyond their group are left out");
      return holds;
    };
    if (group != nullptr && group->shown_group) {
      if (!within(group->shown_indices)) return;
      at = {group->shown_indices[at.x], group->shown_indices[at.y], group->shown_indices[at.z]};
      group = find_group(id = group->shown_group);
    }
    if (group == nullptr) return;
    if (group->texcoords.empty()) {
      if (within(group->colors)) paint({group->colors[at.x], group->colors[at.y], group->colors[at.z]});
    } else if (within(group->texcoords)) {
      map(*group, at);
    }
  }

  const PropertyGroup* find_group(std::optional<std::uint32_t> id) {
    if (!id) return nullptr;
    if (groups_.contains(*id)) return &groups_.at(*id);
    reading_.warn_of_unapplied("the properties of group " + std::to_string(*id));
    return nullptr;
  }

  /// Gives the last triangle a material. The first is for those without properties, the second for colours.
  void assign_material(std::uint32_t material) {
    Mesh& mesh = object_->mesh;
    if (mesh.materials.empty()) mesh.materials = {plain_material(), {}};
    mesh.face_materials.resize(mesh.triangles.size());
    mesh.face_materials.back() = material;
  }

  void paint(const std::array<Color, 3>& colors) {
    Mesh& mesh = object_->mesh;
    assign_material(1);
    if (colors[0] == colors[1] && colors[1] == colors[2]) {
      mesh.face_colors.resize(mesh.triangles.size(), unpainted);
      mesh.face_colors.back() = colors[0];
      return;
    }
    gradients_.emplace_back(mesh.triangles.size() - 1, colors);
  }

  void map(const PropertyGroup& group, const glm::uvec3& at) {
    if (!textures_.contains(group.texture))
      return reading_.warn("the texture " + std::to_string(group.texture) + " is not defined");
    Mesh& mesh = object_->mesh;
    assign_material(0);
    const auto [material, is_new] =
        materials_.try_emplace(group.texture, static_cast<std::uint32_t>(mesh.materials.size()));
    if (is_new) {
      mesh.materials.push_back(textures_.at(group.texture).layout);
      object_->textures[material->second] = textures_.at(group.texture).path;
    }
    assign_material(material->second);
    mesh.texcoord_indices.resize(mesh.triangles.size(), glm::uvec3(0));
    mesh.texcoord_indices.back() = glm::uvec3(0, 1, 2) + static_cast<std::uint32_t>(mesh.texcoords.size());
    for (int k = 0; k < 3; ++k) mesh.texcoords.push_back(group.texcoords[at[k]]);
  }

  /// Colours belong to corners in the file, and to vertices in a Mesh. Where those of a triangle differ, it
  /// gets copies of its vertices, after the file's own.
  void paint_gradients(Mesh& mesh) {
    std::map<std::pair<std::uint32_t, std::uint32_t>, std::uint32_t> copies;
    if (!gradients_.empty()) mesh.vertex_colors.resize(points_.size(), unpainted);
    for (const auto& [triangle, colors] : gradients_) {
      for (int k = 0; k < 3; ++k) {
        std::uint32_t& vertex = mesh.triangles[triangle][k];
        const auto [copy, is_new] = copies.try_emplace({vertex, std::bit_cast<std::uint32_t>(colors[k])},
                                                       static_cast<std::uint32_t>(points_.size()));
        if (is_new) {
          points_.push_back(points_[vertex]);
          mesh.vertex_colors.push_back(colors[k]);
        }
        vertex = copy->second;
      }
    }
  }

  void finish_object() {
    if (object_ == nullptr) return;
    Mesh& mesh = std::exchange(object_, nullptr)->mesh;
    paint_gradients(mesh);
    mesh.set_positions(points_);
    if (!mesh.face_colors.empty()) mesh.face_colors.resize(mesh.triangles.size(), unpainted);
    if (!mesh.face_materials.empty()) mesh.face_materials.resize(mesh.triangles.size());
    if (!mesh.texcoord_indices.empty()) mesh.texcoord_indices.resize(mesh.triangles.size(), glm::uvec3(0));
    points_.clear();
    gradients_.clear();
    materials_.clear();
  }

  Reading& reading_;
  Part part_;
  std::map<std::uint32_t, PropertyGroup> groups_;
  std::map<std::uint32_t, Texture> textures_;
  PropertyGroup* group_ = nullptr;  ///< that is being read
  Object* object_ = nullptr;        ///< likewise; and the rest is about it
  std::optional<std::uint32_t> object_group_;
  std::uint32_t object_index_ = 0;
  std::vector<glm::dvec3> points_;
  std::vector<std::pair<std::size_t, std::array<Color, 3>>> gradients_;
  std::map<std::uint32_t, std::uint32_t> materials_;  ///< by texture
};

}  // namespace

Part read_part(Reading& reading, ZipArchive& package, const std::string& name) {
  PartReader reader(reading);
  XmlParser xml(reading.file(), name, [&](const XmlParser& element) { reader.take(element); });
  package.read(name, [&](std::string_view piece) { xml.feed(piece); });
  xml.feed({}, true);
  return reader.finish();
}

}  // namespace rastrum::io::threemf
