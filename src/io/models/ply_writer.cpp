#include "io/models/ply_writer.hpp"

#include <algorithm>

#include "io/output_file.hpp"

namespace rastrum::io {
namespace {

template <class T>
void append_value(std::string& bytes, const T& value) {
  bytes.append(reinterpret_cast<const char*>(&value), sizeof value);
}

/// The file's own coordinates along each axis, if they were kept.
std::optional<std::array<const std::vector<double>*, 3>> exact_positions_of(const Mesh& mesh) {
  std::array<const std::vector<double>*, 3> axes{};
  for (std::size_t axis = 0; axis < 3; ++axis) {
    const auto found = mesh.vertex_properties.find(std::string(1, "xyz"[axis]));
    axes[axis] = found == mesh.vertex_properties.end()
                     ? nullptr
                     : std::get_if<std::vector<double>>(&found->second.values);
    if (axes[axis] == nullptr) return std::nullopt;
  }
  return axes;
}

bool needs_doubles(const Scene& scene) {
  return std::ranges::any_of(scene.instances(), [&](const Instance& instance) {
    const Mesh& mesh = scene.mesh(instance.mesh);
    return mesh.origin != glm::dvec3(0) || instance.transform != glm::dmat4(1.0) || exact_positions_of(mesh);
  });
}

}  // namespace

void write_ply(const Scene& scene, const LiftResult& result, std::span<const Color> colors,
               const std::filesystem::path& path) {
  if (scene.vertex_count() > INT32_MAX) throw FileError(path, "a PLY can have at most 2147483647 vertices");
  const bool is_wide = needs_doubles(scene), on_faces = result.onto == Elements::faces;
  std::size_t element = 0;
  const auto append_lifted = [&](std::string& bytes) {
    append_value(bytes, colors[element]);
    append_value(bytes, result.weights[element]);
    if (!result.labels.empty()) append_value(bytes, result.labels[element]);
    ++element;
  };
  std::string vertices, faces;
  std::uint32_t first_vertex = 0;
  for (const Instance& instance : scene.instances()) {
    const Mesh& mesh = scene.mesh(instance.mesh);
    const auto exact = exact_positions_of(mesh);
    const bool is_moved = instance.transform != glm::dmat4(1.0);
    for (std::size_t v = 0; v < mesh.positions.size(); ++v) {
      const glm::dvec3 p = exact ? glm::dvec3((*(*exact)[0])[v], (*(*exact)[1])[v], (*(*exact)[2])[v])
                                 : mesh.origin + glm::dvec3(mesh.positions[v]);
      is_wide ? append_value(vertices, is_moved ? glm::dvec3(instance.transform * glm::dvec4(p, 1)) : p)
              : append_value(vertices, mesh.positions[v]);
      if (!on_faces) append_lifted(vertices);
    }
    for (const glm::uvec3& triangle : mesh.triangles) {
      append_value(faces += '\3', triangle + first_vertex);
      if (on_faces) append_lifted(faces);
    }
    first_vertex += static_cast<std::uint32_t>(mesh.positions.size());
  }
  const std::string lifted = std::string(
                                 "property uchar red\nproperty uchar green\nproperty uchar blue\nproperty "
                                 "uchar alpha\nproperty float quality\n") +
                             (result.labels.empty() ? "" : "property int label\n");
  std::string header = std::string("ply\nformat binary_") +
                       (std::endian::native == std::endian::little ? "little" : "big") +
                       "_endian 1.0\nelement vertex " + std::to_string(scene.vertex_count()) + "\n";
  for (const char* axis : {" x\n", " y\n", " z\n"})
    header.append(is_wide ? "property double" : "property float").append(axis);
  if (!on_faces) header += lifted;
  if (!faces.empty())
    header += "element face " + std::to_string(scene.triangle_count()) +
              "\nproperty list uchar int vertex_indices\n" + (on_faces ? lifted : "");
  write_file(path, {header, "end_header\n", vertices, faces});
}

}  // namespace rastrum::io
