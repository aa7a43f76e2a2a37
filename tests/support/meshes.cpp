#include "support/meshes.hpp"

#include <algorithm>
#include <array>
#include <charconv>
#include <fstream>
#include <numeric>
#include <random>

namespace rastrum::support {
namespace {

Mesh subdivided(const Mesh& mesh) {
  // Each vertex lists its edges to higher vertices.
  struct Edge {
    std::uint32_t other, midpoint;
  };
  std::vector<std::size_t> starts(mesh.positions.size() + 1);
  for (const glm::uvec3& t : mesh.triangles) {
    for (int k = 0; k < 3; ++k) ++starts[std::min(t[k], t[(k + 1) % 3]) + 1];
  }
  std::partial_sum(starts.begin(), starts.end(), starts.begin());
  std::vector<Edge> edges(starts.back(), {UINT32_MAX, 0});
  Mesh out{.origin = mesh.origin, .positions = mesh.positions};
  const auto midpoint = [&](std::uint32_t a, std::uint32_t b) {
    Edge* edge = &edges[starts[std::min(a, b)]];
    while (edge->other != UINT32_MAX && edge->other != std::max(a, b)) ++edge;
    if (edge->other == UINT32_MAX) {
      *edge = {std::max(a, b), static_cast<std::uint32_t>(out.positions.size())};
      out.positions.push_back(0.5F * (mesh.positions[a] + mesh.positions[b]));
    }
    return edge->midpoint;
  };
  out.triangles.reserve(4 * mesh.triangles.size());
  for (const glm::uvec3& t : mesh.triangles) {
    const std::uint32_t xy = midpoint(t.x, t.y), yz = midpoint(t.y, t.z), zx = midpoint(t.z, t.x);
    out.triangles.insert(out.triangles.end(), {{t.x, xy, zx}, {xy, t.y, yz}, {zx, yz, t.z}, {xy, yz, zx}});
  }
  return out;
}

template <class Vector, class... Format>
void write_line(std::ofstream& file, char keyword, const Vector& values, Format... format) {
  std::array<char, 200> line{keyword};
  char* end = line.data() + 1;
  for (int i = 0; i < 3; ++i) {
    *end = ' ';
    end = std::to_chars(end + 1, end + 60, values[i], format...).ptr;
  }
  *end++ = '\n';
  file.write(line.data(), end - line.data());
}

}  // namespace

Mesh bunny(int subdivisions) {
  const Scene scene = load_scene(bunny_path);
  Mesh mesh{.positions = scene.mesh(0).positions, .triangles = scene.mesh(0).triangles};
  for (int i = 0; i < subdivisions; ++i) mesh = subdivided(mesh);
  return mesh;
}

Camera bunny_camera(Size size) {
  return Camera::perspective(size, glm::radians(40.0)).look_at({0, 0.3, 3.2}, {0, 0, 0});
}

Mesh shuffled(Mesh mesh) {
  std::ranges::shuffle(mesh.triangles, std::mt19937_64(1));
  return mesh;
}

void add_quad(Mesh& mesh, const glm::vec3& a, const glm::vec3& b, const glm::vec3& c, const glm::vec3& d) {
  const auto first = static_cast<std::uint32_t>(mesh.positions.size());
  for (const glm::vec3& corner : {a, b, c, d}) mesh.positions.push_back(corner);
  mesh.triangles.emplace_back(first, first + 1, first + 2);
  mesh.triangles.emplace_back(first, first + 2, first + 3);
}

void write_mesh(const Mesh& mesh, const std::filesystem::path& path) {
  std::ofstream file(path, std::ios::binary);
  file.exceptions(std::ios::failbit | std::ios::badbit);
  if (path.extension() == ".obj") {
    for (const glm::vec3& p : mesh.positions) write_line(file, 'v', p, std::chars_format::fixed, 6);
    for (const glm::uvec3& t : mesh.triangles) write_line(file, 'f', t + 1U);
    return;
  }
  file << "ply\nformat binary_little_endian 1.0\nelement vertex " << mesh.positions.size()
       << "\nproperty float x\nproperty float y\nproperty float z\n"
       << "element face " << mesh.triangles.size()
       << "\nproperty list uchar int vertex_indices\nend_header\n";
  file.write(reinterpret_cast<const char*>(mesh.positions.data()),
             static_cast<std::streamsize>(mesh.positions.size() * sizeof(glm::vec3)));
  for (const glm::uvec3& t : mesh.triangles) file.put(3).write(reinterpret_cast<const char*>(&t), sizeof t);
}

}  // namespace rastrum::support
