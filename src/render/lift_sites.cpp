#include "render/lift_sites.hpp"

#include <cmath>
#include <glm/common.hpp>
#include <glm/geometric.hpp>

#include "scene/bounds.hpp"

namespace rastrum {
namespace {

/// A triangle in the world.
struct WorldFace {
  glm::dvec3 first, to_second, to_third;

  WorldFace(const rules::MeshArrays& mesh, const glm::dmat4& placement, std::size_t index) {
    const auto corner = [&](std::uint32_t v) {
      return glm::dvec3(mesh.positions[v].x, mesh.positions[v].y, mesh.positions[v].z);
    };
    const rules::Corners c = mesh.triangles[index];
    first = placement * glm::dvec4(corner(c.x), 1);
    to_second = glm::dmat3(placement) * (corner(c.y) - corner(c.x));
    to_third = glm::dmat3(placement) * (corner(c.z) - corner(c.x));
  }

  glm::dvec3 area() const {
    const glm::dvec3 normal = glm::cross(to_second, to_third) / 2.0;
    return std::isfinite(normal.x + normal.y + normal.z) ? normal : glm::dvec3(0);
  }
};

rules::Vec3 narrowed_area(const glm::vec3& v) { return {v.x, v.y, v.z}; }

/// A third of each triangle around it. They are turned to agree, so that the two sides of a sheet do not
/// cancel.
void add_vertex_areas(const rules::MeshArrays& mesh, const glm::dmat4& placement,
                      std::vector<rules::Vec3>& areas) {
  const std::size_t first = areas.size();
  areas.resize(first + mesh.positions.size);
  for (std::size_t t = 0; t < mesh.triangles.size; ++t) {
    const rules::Vec3 third = narrowed_area(WorldFace(mesh, placement, t).area() / 3.0);
    for (const std::uint32_t vertex : {mesh.triangles[t].x, mesh.triangles[t].y, mesh.triangles[t].z}) {
      rules::Vec3& sum = areas[first + vertex];
      sum = dot(sum, third) < 0 ? sum - third : sum + third;
    }
  }
}

/// Gives each texel to the first triangle that covers its centre.
class Charts {
 public:
  Charts(Size size, LiftSites& sites) : size_(size), sites_(sites), is_taken_(size.area()) {}

  /// With `as_speck`, the triangle takes the texel of its own centre instead, so that a tiny chart has one.
  void add(const WorldFace& face, std::array<glm::dvec2, 3> uv, bool as_speck) {
    const glm::dvec2 tile = glm::floor((uv[0] + uv[1] + uv[2]) / 3.0), size(size_.width, size_.height);
    for (glm::dvec2& p : uv) p = glm::dvec2(p.x - tile.x, 1 - (p.y - tile.y)) * size - 0.5;
    const auto cross = [](const glm::dvec2& a, const glm::dvec2& b) { return a.x * b.y - a.y * b.x; };
    const double twice = cross(uv[1] - uv[0], uv[2] - uv[0]);
    if (!std::isfinite(twice)) return;
    const glm::dvec3 area = face.area() / std::max(std::abs(twice) / 2, 1.0);
    const auto texel_at = [&](const glm::dvec2& p) {
      return glm::ivec2(glm::clamp(p, glm::dvec2(0), size - 1.0));
    };
    if (as_speck) return take(texel_at((uv[0] + uv[1] + uv[2]) / 3.0 + 0.5), face, 1.0 / 3, 1.0 / 3, area);
    const glm::ivec2 low = texel_at(glm::min(uv[0], glm::min(uv[1], uv[2]))),
                     high = texel_at(glm::max(uv[0], glm::max(uv[1], uv[2])));
    for (int row = low.y; row <= high.y && twice != 0; ++row) {
      for (int column = low.x; column <= high.x; ++column) {
        const glm::dvec2 offset = glm::dvec2(column, row) - uv[0];
        const double second = cross(offset, uv[2] - uv[0]) / twice,
                     third = cross(uv[1] - uv[0], offset) / twice;
        constexpr double rounding = 1e-9;
        if (second > -rounding && third > -rounding && second + third < 1 + rounding)
          take({column, row}, face, second, third, area);
      }
    }
  }

 private:
  void take(const glm::ivec2& texel, const WorldFace& face, double second, double third,
            const glm::dvec3& area) {
    const auto index = static_cast<std::uint32_t>(texel.y * size_.width + texel.x);
    if (is_taken_[index]) return;
    is_taken_[index] = true;
    const glm::dvec3 p = face.first + second * face.to_second + third * face.to_third;
    sites_.points.push_back({p.x, p.y, p.z});
    sites_.areas.push_back(narrowed_area(area));
    sites_.texels.push_back(index);
  }

  Size size_;
  LiftSites& sites_;
  std::vector<bool> is_taken_;
};

void add_charts(const SceneData& scene, const Instance& instance, int material, bool as_specks,
                Charts& charts) {
  const Mesh& mesh = scene.scene().mesh(instance.mesh);
  const glm::dmat4 placement = placement_of(scene.scene(), instance);
  for (std::size_t t = 0; t < mesh.triangles.size() && !mesh.texcoords.empty(); ++t) {
    if (material >= 0 &&
        (mesh.face_materials.empty() ? 0 : mesh.face_materials[t]) != static_cast<std::uint32_t>(material))
      continue;
    const glm::uvec3 c = mesh.texcoord_indices.empty() ? mesh.triangles[t] : mesh.texcoord_indices[t];
    charts.add({scene.meshes()[instance.mesh], placement, t},
               {mesh.texcoords[c.x], mesh.texcoords[c.y], mesh.texcoords[c.z]}, as_specks);
  }
}

/// For each texel, the site whose value it takes, or -1. The charts grow by a texel in each round.
std::vector<std::int32_t> padded_sources(const LiftResult& of_sites, std::span<const std::uint32_t> texels,
                                         const LiftOptions& options) {
  const auto [width, height] = options.texture_size;
  std::vector<std::int32_t> sources(options.texture_size.area(), -1);
  std::vector<std::uint32_t> rim, next;
  for (std::size_t site = 0; site < texels.size(); ++site) {
    sources[texels[site]] = static_cast<std::int32_t>(site);
    if (of_sites.weights[site] > 0) rim.push_back(texels[site]);
  }
  for (int round = 0; round < options.padding && !rim.empty(); ++round, rim = std::exchange(next, {})) {
    for (const glm::ivec2 step :
         {glm::ivec2(1, 0), {-1, 0}, {0, 1}, {0, -1}, {1, 1}, {-1, 1}, {1, -1}, {-1, -1}}) {
      for (const std::uint32_t texel : rim) {
        const glm::ivec2 at = glm::ivec2(texel % width, texel / width) + step;
        if (at.x < 0 || at.y < 0 || at.x >= width || at.y >= height || sources[at.y * width + at.x] >= 0)
          continue;
        sources[next.emplace_back(at.y * width + at.x)] = sources[texel];
      }
    }
  }
  return sources;
}

}  // namespace

LiftSites find_lift_sites(const SceneData& scene, const LiftOptions& options) {
  LiftSites sites;
  if (options.onto == Elements::texels) {
    Charts charts(options.texture_size, sites);
    for (const bool as_specks : {false, true}) {
      for (const Instance& instance : scene.scene().instances())
        add_charts(scene, instance, options.material, as_specks, charts);
    }
    if (!sites.texels.empty()) return sites;
    throw InvalidArgument("texels need faces with texture coordinates, and the scene has none" +
                          (options.material < 0 ? "" : " of material " + std::to_string(options.material)));
  }
  for (const Instance& instance : scene.scene().instances()) {
    const rules::MeshArrays& mesh = scene.meshes()[instance.mesh];
    const glm::dmat4 placement = placement_of(scene.scene(), instance);
    if (options.onto == Elements::vertices) add_vertex_areas(mesh, placement, sites.areas);
    for (std::size_t t = 0; t < mesh.triangles.size && options.onto == Elements::faces; ++t)
      sites.areas.push_back(narrowed_area(WorldFace(mesh, placement, t).area()));
  }
  return sites;
}

LiftResult as_texture(const LiftResult& of_sites, std::span<const std::uint32_t> texels,
                      const LiftOptions& options) {
  const std::vector<std::int32_t> sources = padded_sources(of_sites, texels, options);
  const auto spread = [&]<class T>(const std::vector<T>& values, T nothing) {
    const std::size_t each = values.size() / texels.size();
    std::vector<T> all(sources.size() * each, nothing);
    for (std::size_t texel = 0; texel < sources.size() && each != 0; ++texel) {
      if (sources[texel] >= 0) std::copy_n(&values[sources[texel] * each], each, &all[texel * each]);
    }
    return all;
  };
  LiftResult texture{Elements::texels,
                     options.texture_size,
                     of_sites.channels,
                     spread(of_sites.values, 0.0F),
                     spread(of_sites.labels, -1),
                     std::vector<float>(sources.size())};
  for (std::size_t site = 0; site < texels.size(); ++site)
    texture.weights[texels[site]] = of_sites.weights[site];
  return texture;
}

}  // namespace rastrum
