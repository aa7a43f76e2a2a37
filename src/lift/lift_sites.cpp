#include "lift/lift_sites.hpp"

#include <cmath>
#include <glm/common.hpp>
#include <glm/geometric.hpp>
#include <numeric>
#include <utility>

#include "render/visibility.hpp"
#include "scene/bounds.hpp"

namespace rastrum {
namespace {

/// A triangle where a placement puts it.
struct PlacedFacet {
  glm::dvec3 first, to_second, to_third;

  PlacedFacet(const rules::MeshArrays& mesh, const glm::dmat4& placement, std::size_t index) {
    const rules::Facet facet = facet_of(mesh, static_cast<std::int32_t>(index));
    const auto corner = [&](int k) {
      return glm::dvec3(facet.corners[k].x, facet.corners[k].y, facet.corners[k].z);
    };
    first = placement * glm::dvec4(corner(0), 1);
    to_second = glm::dmat3(placement) * (corner(1) - corner(0));
    to_third = glm::dmat3(placement) * (corner(2) - corner(0));
  }

  glm::dvec3 area() const {
    const glm::dvec3 normal = glm::cross(to_second, to_third) / 2.0;
    return std::isfinite(normal.x + normal.y + normal.z) ? normal : glm::dvec3(0);
  }
};

rules::Vec3 narrowed_area(const glm::vec3& v) { return {v.x, v.y, v.z}; }

glm::dmat4 placement_in(SiteSpace space, const Scene& scene, const Instance& instance) {
  return space == SiteSpace::world ? placement_of(scene, instance) : glm::dmat4(1.0);
}

/// A third of each triangle around it. They are turned to agree, so that the two sides of a sheet do not
/// cancel.
void add_vertex_areas(const rules::MeshArrays& mesh, const glm::dmat4& placement,
                      std::vector<rules::Vec3>& areas) {
  const std::size_t first = areas.size();
  areas.resize(first + mesh.positions.size);
  for (std::size_t t = 0; t < mesh.triangles.size; ++t) {
    const rules::Vec3 third = narrowed_area(PlacedFacet(mesh, placement, t).area() / 3.0);
    for (const std::uint32_t vertex : {mesh.triangles[t].x, mesh.triangles[t].y, mesh.triangles[t].z}) {
      rules::Vec3& sum = areas[first + vertex];
      sum = dot(sum, third) < 0 ? sum - third : sum + third;
    }
  }
}

/// Calls `visit` with the instance and the place of each vertex, or of each face's centre, by `positions_of`
/// its mesh.
template <class PositionsOf, class Visit>
void for_each_place(const Scene& scene, Elements onto, SiteSpace space, const PositionsOf& positions_of,
                    const Visit& visit) {
  for (std::uint32_t i = 0; i < scene.instances().size(); ++i) {
    const Instance& instance = scene.instances()[i];
    const Mesh& mesh = scene.mesh(instance.mesh);
    const glm::dmat4 placement = placement_in(space, scene, instance);
    const auto at = [positions = positions_of(instance.mesh)](std::size_t v) {
      return glm::dvec3(positions[v].x, positions[v].y, positions[v].z);
    };
    if (onto == Elements::faces) {
      for (const glm::uvec3& t : mesh.triangles)
        visit(i, placement * glm::dvec4((at(t.x) + at(t.y) + at(t.z)) / 3.0, 1));
    } else {
      for (std::size_t v = 0; v < mesh.positions.size(); ++v) visit(i, placement * glm::dvec4(at(v), 1));
    }
  }
}

/// Each element's rank along a coarse Morton curve, by a counting sort.
std::vector<std::uint32_t> spatial_ranks(const Scene& scene, Elements onto, std::size_t count) {
  const int bits = std::clamp(static_cast<int>(std::bit_width(count)) / 3, 1, 8);
  const Bounds box = bounds_in(scene, glm::dmat4(1.0), false);
  const glm::dvec3 size = box.max - box.min;
  const double scale = (1 << bits) / std::max({size.x, size.y, size.z, 1e-300});
  std::vector<std::uint32_t> ranks, starts((std::size_t{1} << 3 * bits) + 1);
  ranks.reserve(count);
  for_each_place(
      scene, onto, SiteSpace::world, [&](std::size_t mesh) { return scene.mesh(mesh).positions.data(); },
      [&](std::uint32_t /*instance*/, const glm::dvec3& p) {
        std::uint32_t code = 0;
        for (int axis = 0; axis < 3; ++axis) {
          const auto cell = static_cast<std::uint32_t>(
              rules::clamp((p[axis] - box.min[axis]) * scale, 0.0, (1 << bits) - 1.0));
          for (int bit = 0; bit < bits; ++bit) code |= (cell >> bit & 1) << (3 * bit + axis);
        }
        ++starts[ranks.emplace_back(code) + 1];
      });
  std::inclusive_scan(starts.begin(), starts.end(), starts.begin());
  for (std::uint32_t& rank : ranks) rank = starts[rank]++;
  return ranks;
}

/// For a texel that is less than the texture's size outside it.
std::uint32_t wrapped_index(const glm::ivec2& texel, Size size) {
  return (texel.y + size.height) % size.height * size.width + (texel.x + size.width) % size.width;
}

/// Gives each texel to the first triangle that covers its centre. It does not use the rasterizer, which snaps
/// corners to 1/256 of a texel and would so move texels from one triangle to another, and which cannot wrap
/// around.
class Charts {
 public:
  Charts(Size size, LiftSites& sites) : size_(size), sites_(sites), is_taken_(size.area()) {}

  /// With `as_speck`, the triangle takes the texel of its own centre instead, so that a tiny chart has one.
  void add(const PlacedFacet& face, std::array<glm::dvec2, 3> uv, bool as_speck) {
    const glm::dvec2 tile = glm::floor((uv[0] + uv[1] + uv[2]) / 3.0), size(size_.width, size_.height);
    for (glm::dvec2& p : uv) p = glm::dvec2(p.x - tile.x, 1 - (p.y - tile.y)) * size - 0.5;
    const auto cross = [](const glm::dvec2& a, const glm::dvec2& b) { return a.x * b.y - a.y * b.x; };
    const double twice = cross(uv[1] - uv[0], uv[2] - uv[0]);
    if (!std::isfinite(twice)) return;
    const glm::dvec3 area = face.area() / std::max(std::abs(twice) / 2, 1.0);
    // A chart may reach over the texture's border, where that repeats.
    const auto texel_at = [&](const glm::dvec2& p) {
      return glm::ivec2(glm::floor(glm::clamp(p, -size, 2.0 * size - 1.0)));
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
  void take(const glm::ivec2& texel, const PlacedFacet& face, double second, double third,
            const glm::dvec3& area) {
    const std::uint32_t index = wrapped_index(texel, size_);
    if (is_taken_[index]) return;
    is_taken_[index] = true;
    const glm::dvec3 p = face.first + second * face.to_second + third * face.to_third;
    sites_.points.push_back({p.x, p.y, p.z});
    sites_.patches.push_back(patch_of(narrowed_area(area)));
    sites_.texels.push_back(index);
  }

  Size size_;
  LiftSites& sites_;
  std::vector<bool> is_taken_;
};

void add_charts(const SceneData& scene, const Instance& instance, SiteSpace space, int material,
                bool as_specks, Charts& charts) {
  const Mesh& mesh = scene.scene().mesh(instance.mesh);
  const glm::dmat4 placement = placement_in(space, scene.scene(), instance);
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
  const int width = options.texture_size.width;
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
        const std::uint32_t at =
            wrapped_index(glm::ivec2(texel % width, texel / width) + step, options.texture_size);
        if (sources[at] < 0) sources[next.emplace_back(at)] = sources[texel];
      }
    }
  }
  return sources;
}

}  // namespace

LiftSites find_lift_sites(const SceneData& scene, const LiftOptions& options, SiteSpace space) {
  LiftSites sites;
  if (options.onto == Elements::texels) {
    Charts charts(options.texture_size, sites);
    for (const bool as_specks : {false, true}) {
      for (std::uint32_t i = 0; i < scene.scene().instances().size(); ++i) {
        add_charts(scene, scene.scene().instances()[i], space, options.material, as_specks, charts);
        if (space == SiteSpace::mesh) sites.instances.resize(sites.texels.size(), i);
      }
    }
    if (!sites.texels.empty()) return sites;
    throw InvalidArgument("texels need faces with texture coordinates, and the scene has none" +
                          (options.material < 0 ? "" : " of material " + std::to_string(options.material)));
  }
  // Find the area of each element, and then store it with its place in the order of a Morton curve.
  std::vector<rules::Vec3> areas;
  for (const Instance& instance : scene.scene().instances()) {
    const rules::MeshArrays& mesh = scene.meshes()[instance.mesh];
    const glm::dmat4 placement = placement_in(space, scene.scene(), instance);
    if (options.onto == Elements::vertices) add_vertex_areas(mesh, placement, areas);
    for (std::size_t t = 0; t < mesh.triangles.size && options.onto == Elements::faces; ++t)
      areas.push_back(narrowed_area(PlacedFacet(mesh, placement, t).area()));
  }
  sites.element_sites = spatial_ranks(scene.scene(), options.onto, areas.size());
  resize_large(sites.points, areas.size());
  resize_large(sites.patches, areas.size());
  if (space == SiteSpace::mesh) resize_large(sites.instances, areas.size());
  std::size_t element = 0;
  for_each_place(
      scene.scene(), options.onto, space, [&](std::size_t mesh) { return scene.meshes()[mesh].positions; },
      [&](std::uint32_t instance, const glm::dvec3& p) {
        const std::uint32_t site = sites.element_sites[element];
        sites.points[site] = {p.x, p.y, p.z};
        sites.patches[site] = patch_of(areas[element++]);
        if (space == SiteSpace::mesh) sites.instances[site] = instance;
      });
  assert(element == areas.size());
  return sites;
}

SharedSites::Addresses SharedSites::share(const LiftSites& sites, std::uint64_t revision) {
  if (revision_ != revision) {
    addresses_ = {points_.share(sites.points), patches_.share(sites.patches),
                  element_sites_.share(sites.element_sites)};
    if (!sites.instances.empty()) shared_instances_ = instances_.share(sites.instances);
    revision_ = revision;
  }
  return addresses_;
}

SharedSites::Addresses SharedSites::share_posed(const LiftSites& sites, std::uint64_t revision,
                                                const Scene& scene, std::span<const InstancePose> poses) {
  assert(sites.instances.size() == sites.points.size() && poses.size() == scene.instances().size());
  const Addresses own = share(sites, revision);
  host_to_world_.clear();
  for (std::size_t i = 0; i < poses.size(); ++i)
    host_to_world_.push_back(to_placement(posed_placement(scene, i, poses)));
  const auto count = static_cast<std::uint32_t>(sites.points.size());
  device_.for_each(
      count, rules::PoseSites{to_world_.share(host_to_world_), shared_instances_, own.points, own.patches,
                              posed_points_.reserve(count), posed_patches_.reserve(count)});
  return {posed_points_.data(), posed_patches_.data(), own.element_sites};
}

LiftResult in_element_order(const LiftResult& of_sites, const LiftSites& sites, const LiftOptions& options) {
  const bool is_texture = options.onto == Elements::texels;
  const std::vector<std::int32_t> sources =
      is_texture ? padded_sources(of_sites, sites.texels, options)
                 : std::vector<std::int32_t>(sites.element_sites.begin(), sites.element_sites.end());
  const auto spread = [&]<class T>(const std::vector<T>& values, T nothing) {
    const std::size_t each = values.empty() ? 0 : values.size() / sites.points.size();
    std::vector<T> all(sources.size() * each, nothing);
    for (std::size_t element = 0; element < sources.size() && each != 0; ++element) {
      if (sources[element] >= 0) std::copy_n(&values[sources[element] * each], each, &all[element * each]);
    }
    return all;
  };
  LiftResult result{options.onto,
                    is_texture ? options.texture_size : Size{},
                    of_sites.channels,
                    spread(of_sites.values, 0.0F),
                    spread(of_sites.labels, -1),
                    is_texture ? std::vector<float>(sources.size()) : spread(of_sites.weights, 0.0F)};
  for (std::size_t site = 0; site < sites.texels.size(); ++site)
    result.weights[sites.texels[site]] = of_sites.weights[site];
  return result;
}

}  // namespace rastrum
