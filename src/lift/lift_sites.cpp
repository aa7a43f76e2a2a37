#include "lift/lift_sites.hpp"

#include <cmath>
#include <glm/common.hpp>
#include <glm/geometric.hpp>
#include <numeric>

#include "device/parallel.hpp"
#include "geometry/spatial_order.hpp"
#include "lift/view_volume.hpp"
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

/// A vertex, or a face's centre, in its mesh's space.
template <class Positions>
glm::dvec3 place_of(const Mesh& mesh, const Positions& positions, Elements onto, std::size_t element) {
  const auto at = [&](std::size_t v) { return glm::dvec3(positions[v].x, positions[v].y, positions[v].z); };
  if (onto == Elements::vertices) return at(element);
  const glm::uvec3& t = mesh.triangles[element];
  return (at(t.x) + at(t.y) + at(t.z)) / 3.0;
}

/// Finds the instance that a number belongs to. Most belong to the same as the one before.
class InstanceCursor {
 public:
  /// `firsts` may go through the instances more than once.
  InstanceCursor(const Scene& scene, std::span<const std::uint32_t> firsts, SiteSpace space)
      : scene_(scene), firsts_(firsts), space_(space) {}

  bool holds(std::uint32_t number) const { return number >= first && number < end_; }

  void seek(std::uint32_t number) {
    if (holds(number)) return;
    range = std::ranges::upper_bound(firsts_, number) - firsts_.begin() - 1;
    first = firsts_[range];
    end_ = range + 1 < firsts_.size() ? firsts_[range + 1] : UINT32_MAX;
    instance = static_cast<std::uint32_t>(range % scene_.instances().size());
    mesh_index = scene_.instances()[instance].mesh;
    mesh = &scene_.mesh(mesh_index);
    placement = placement_in(space_, scene_, scene_.instances()[instance]);
  }

  std::size_t range = 0, mesh_index = 0;
  std::uint32_t first = 0, instance = 0;
  const Mesh* mesh = nullptr;
  glm::dmat4 placement{1.0};

 private:
  const Scene& scene_;
  std::span<const std::uint32_t> firsts_;
  SiteSpace space_;
  std::uint32_t end_ = 0;
};

constexpr std::size_t blocks_a_task = grain::heavy_items / LiftSites::block;

}  // namespace

LiftSites::LiftSites(const SceneData& scene, const LiftOptions& options)
    : scene_(scene), onto_(options.onto), texture_(options.texture_size) {
  if (onto_ == Elements::texels) {
    texels_ = find_texels(scene.scene(), options);
    return;
  }
  const bool faces = onto_ == Elements::faces;
  const std::uint32_t total =
      count_sites(scene.scene(), faces ? rules::SiteKind::faces : rules::SiteKind::vertices);
  for (std::size_t first = 0; const Instance& instance : scene.scene().instances()) {
    first_elements_.push_back(static_cast<std::uint32_t>(first));
    const rules::MeshArrays& mesh = scene.meshes()[instance.mesh];
    first += faces ? mesh.triangles.size : mesh.positions.size;
  }
  resize_large(elements_, total);
  resize_large(element_sites_, total);
  sort_elements();
}

/// Along a coarse Morton curve, by a counting sort.
void LiftSites::sort_elements() {
  const Scene& scene = scene_.scene();
  const int bits = std::clamp(static_cast<int>(std::bit_width(count())) / 3 - 1, 1, 7);
  const Bounds box = bounds_in(scene, glm::dmat4(1.0), false);
  const glm::dvec3 size = box.max - box.min;
  const double scale = (1 << bits) / std::max({size.x, size.y, size.z, 1e-300});
  std::vector<std::uint32_t>& codes = element_sites_;
  parallel_runs(count(), grain::heavy_items, [&](std::uint32_t begin, std::uint32_t end) {
    InstanceCursor at(scene, first_elements_, SiteSpace::world);
    for (std::uint32_t element = begin; element < end; ++element) {
      at.seek(element);
      const glm::dvec3 p =
          at.placement * glm::dvec4(place_of(*at.mesh, at.mesh->positions, onto_, element - at.first), 1);
      const auto cell = [&](int axis) {
        return static_cast<int>(rules::clamp((p[axis] - box.min[axis]) * scale, 0.0, (1 << bits) - 1.0));
      };
      codes[element] = morton_code(cell(0), cell(1), cell(2));
    }
  });
  std::vector<std::uint32_t> starts((std::size_t{1} << 3 * bits) + 1);
  for (const std::uint32_t code : codes) ++starts[code + 1];
  std::inclusive_scan(starts.begin(), starts.end(), starts.begin());
  for (std::uint32_t element = 0; element < count(); ++element) {
    element_sites_[element] = starts[codes[element]]++;
    elements_[element_sites_[element]] = element;
  }
}

void LiftSites::require_vertex_areas(SiteSpace space) {
  auto& [revision, areas] = vertex_areas_[static_cast<std::size_t>(space)];
  if (revision == scene_.positions_revision()) return;
  areas.clear();
  areas.reserve(count());
  for (const Instance& instance : scene_.scene().instances())
    add_vertex_areas(scene_.meshes()[instance.mesh], placement_in(space, scene_.scene(), instance), areas);
  revision = scene_.positions_revision();
}

/// Calls `visit(nth, instance, point, patch)` for each site of a block. Only `patch()` works that out.
template <class Visit>
void LiftSites::for_each_site(std::uint32_t b, SiteSpace space, const Visit& visit) const {
  const bool texels = onto_ == Elements::texels;
  InstanceCursor at(scene_.scene(), texels ? texels_.firsts : first_elements_, space);
  for (std::uint32_t nth = 0, site = b * block; nth < count_in(b) && !texels; ++nth, ++site) {
    const std::uint32_t element = elements_[site];
    at.seek(element);
    const rules::MeshArrays& mesh = scene_.meshes()[at.mesh_index];
    visit(nth, at.instance,
          at.placement * glm::dvec4(place_of(*at.mesh, mesh.positions, onto_, element - at.first), 1), [&] {
            return patch_of(onto_ == Elements::faces
                                ? narrowed_area(PlacedFacet(mesh, at.placement, element - at.first).area())
                                : vertex_areas_[static_cast<std::size_t>(space)].areas[element]);
          });
  }
  // Texels come in runs of one triangle.
  for (std::uint32_t nth = 0, site = b * block; nth < count_in(b) && texels;) {
    at.seek(site);
    const std::uint32_t triangle = texels_.triangles[site];
    const bool is_speck = at.range >= scene_.scene().instances().size();
    const PlacedFacet face(scene_.meshes()[at.mesh_index], at.placement, triangle);
    const ChartTriangle chart(*at.mesh, triangle, texture_);
    const rules::Patch patch =
        patch_of(narrowed_area(face.area() / std::max(std::abs(chart.twice_area) / 2, 1.0)));
    for (; nth < count_in(b) && at.holds(site) && texels_.triangles[site] == triangle; ++nth, ++site) {
      const glm::dvec2 w =
          is_speck ? glm::dvec2(1.0 / 3) : chart.weights_at(texels_.unwrapped(site, texture_));
      visit(nth, at.instance, face.first + w.x * face.to_second + w.y * face.to_third, [&] { return patch; });
    }
  }
}

std::vector<std::uint32_t> LiftSites::all_blocks() const {
  std::vector<std::uint32_t> blocks(divide_up(count(), block));
  std::iota(blocks.begin(), blocks.end(), 0);
  return blocks;
}

std::vector<std::uint32_t> LiftSites::blocks_in_view(const Camera& camera) {
  std::vector<std::uint32_t> blocks = all_blocks();
  if (boxes_revision_ != scene_.positions_revision()) {
    boxes_.assign(blocks.size(), {});
    parallel_runs(blocks.size(), blocks_a_task, [&](std::uint32_t begin, std::uint32_t end) {
      for (std::uint32_t b = begin; b < end; ++b) {
        for_each_site(b, SiteSpace::world,
                      [&](std::uint32_t, std::uint32_t, const glm::dvec3& p, const auto& /*patch*/) {
                        if (std::isfinite(p.x + p.y + p.z)) boxes_[b].extend(p);
                      });
      }
    });
    boxes_revision_ = scene_.positions_revision();
  }
  const ViewVolume volume(camera);
  std::erase_if(blocks, [&](std::uint32_t b) { return b != 0 && volume.misses(boxes_[b]); });
  return blocks;
}

void LiftSites::place(std::span<const std::uint32_t> blocks, SiteSpace space, PlacedSites& out) {
  if (onto_ == Elements::vertices) require_vertex_areas(space);
  const std::size_t total = blocks.empty() ? 0 : (blocks.size() - 1) * block + count_in(blocks.back());
  resize_large(out.points, total);
  resize_large(out.patches, total);
  resize_large(out.instances, space == SiteSpace::mesh ? total : 0);
  parallel_runs(blocks.size(), blocks_a_task, [&](std::size_t begin, std::size_t end) {
    for (std::size_t i = begin; i < end; ++i) {
      for_each_site(blocks[i], space,
                    [&](std::uint32_t nth, std::uint32_t instance, const glm::dvec3& p, const auto& patch) {
                      out.points[i * block + nth] = {p.x, p.y, p.z};
                      out.patches[i * block + nth] = patch();
                      if (space == SiteSpace::mesh) out.instances[i * block + nth] = instance;
                    });
    }
  });
}

}  // namespace rastrum
