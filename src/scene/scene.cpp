#include "rastrum/scene.hpp"

#include <algorithm>
#include <atomic>
#include <cmath>

#include "checks.hpp"
#include "device/parallel.hpp"
#include "geometry/extent.hpp"
#include "rastrum/limits.hpp"
#include "scene/bounds.hpp"

namespace rastrum {

struct Scene::Entry {
  Mesh mesh;
  Bounds bounds;
};

namespace {

template <class T, class Test>
std::size_t count_in_parallel(const std::vector<T>& values, const Test& test) {
  std::atomic<std::size_t> count = 0;
  parallel_runs(values.size(), grain::light_items, [&](std::size_t begin, std::size_t end) {
    count += std::count_if(values.data() + begin, values.data() + end, test);
  });
  return count;
}

void require_length(const char* name, std::size_t length, std::size_t expected, const char* each) {
  if (length == 0 || length == expected) return;
  throw InvalidArgument(std::string(name) + " must have one entry for each of the " +
                        std::to_string(expected) + " " + each + ", not " + std::to_string(length));
}

std::uint32_t largest(std::uint32_t index) { return index; }
std::uint32_t largest(const glm::uvec3& indices) {
  return std::max(std::max(indices.x, indices.y), indices.z);
}

template <class T>
void require_indices(const char* name, const std::vector<T>& indices, std::size_t count,
                     const char* targets) {
  const auto is_bad = [count](const T& entry) { return largest(entry) >= count; };
  if (count_in_parallel(indices, is_bad) == 0) return;
  const auto bad = std::ranges::find_if(indices, is_bad);
  throw InvalidArgument(std::string(name) + "[" + std::to_string(bad - indices.begin()) + "] holds index " +
                        std::to_string(largest(*bad)) + ", but there are only " + std::to_string(count) +
                        " " + targets);
}

void require_attribute(const char* name, std::size_t count, const char* index_name,
                       const std::vector<glm::uvec3>& indices, const Mesh& mesh) {
  if (indices.empty()) return require_length(name, count, mesh.positions.size(), "vertices");
  require_length(index_name, indices.size(), mesh.triangles.size(), "triangles");
  require_indices(index_name, indices, count, name);
}

void require_material(const Material& material) {
  for (int i = 0; i < 4; ++i) require_finite("a material's color", material.color[i]);
  for (int i = 0; i < 6; ++i)
    require_finite("a material's uv_transform", material.uv_transform[i / 2][i % 2]);
  require_finite("alpha_cutoff", material.alpha_cutoff);
  require(material.transmission >= 0 && material.transmission <= 1, "transmission", "from 0 to 1",
          material.transmission);
  require_finite("emissive", material.emissive);
  for (const Image<Color>* texture : {&material.texture, &material.emissive_texture}) {
    if (texture->cuda_device()) throw InvalidArgument("a texture must be in host memory");
    if (std::max(texture->width(), texture->height()) > limits::texture_side)
      throw LimitError("a texture may have at most " + std::to_string(limits::texture_side) +
                       " texels a side");
  }
}

void require_properties(const Properties& properties, std::size_t count, const char* each) {
  for (const auto& [name, property] : properties) {
    const std::size_t length = std::visit([](const auto& values) { return values.size(); }, property.values);
    require(length == count, "the length of the property '" + name + "'",
            "the number of " + std::string(each) + ", " + std::to_string(count), static_cast<double>(length));
  }
}

void require_valid(const Mesh& mesh) {
  if (std::max(mesh.positions.size(), mesh.triangles.size()) > limits::mesh_elements) {
    throw LimitError("a mesh may have at most " + std::to_string(limits::mesh_elements) +
                     " triangles, and as many vertices");
  }
  require_finite("origin", mesh.origin);
  require_indices("triangles", mesh.triangles, mesh.positions.size(), "vertices");
  require_attribute("normals", mesh.normals.size(), "normal_indices", mesh.normal_indices, mesh);
  require_attribute("texcoords", mesh.texcoords.size(), "texcoord_indices", mesh.texcoord_indices, mesh);
  require_length("vertex_colors", mesh.vertex_colors.size(), mesh.positions.size(), "vertices");
  require_length("face_colors", mesh.face_colors.size(), mesh.triangles.size(), "triangles");
  require_length("face_materials", mesh.face_materials.size(), mesh.triangles.size(), "triangles");
  require_indices("face_materials", mesh.face_materials, mesh.materials.size(), "materials");
  std::ranges::for_each(mesh.materials, require_material);
  require_properties(mesh.vertex_properties, mesh.positions.size(), "vertices");
  require_properties(mesh.face_properties, mesh.triangles.size(), "triangles");
}

/// Empty if all vertices are finite.
std::string describe_non_finite(const Mesh& mesh) {
  const auto is_bad = [](const glm::vec3& p) { return !rules::is_finite({p.x, p.y, p.z}); };
  const std::size_t vertices = count_in_parallel(mesh.positions, is_bad);
  if (vertices == 0) return {};
  const std::size_t triangles = count_in_parallel(mesh.triangles, [&](const glm::uvec3& t) {
    return is_bad(mesh.positions[t.x]) || is_bad(mesh.positions[t.y]) || is_bad(mesh.positions[t.z]);
  });
  return std::to_string(vertices) + (vertices == 1 ? " vertex is" : " vertices are") + " not finite, so " +
         std::to_string(triangles) + (triangles == 1 ? " triangle is" : " triangles are") + " not drawn";
}

}  // namespace

Scene::Scene(Mesh mesh) { add_instance(add_mesh(std::move(mesh))); }

std::size_t Scene::add_mesh(Mesh mesh) {
  require_valid(mesh);
  const auto [low, high] =
      extent_of_points({reinterpret_cast<const rules::Vec3*>(mesh.positions.data()), mesh.positions.size()});
  if (std::string warning = describe_non_finite(mesh); !warning.empty()) add_warning(std::move(warning));
  meshes_.push_back(std::make_shared<const Entry>(
      Entry{std::move(mesh), {{low.x, low.y, low.z}, {high.x, high.y, high.z}}}));
  return meshes_.size() - 1;
}

std::size_t Scene::add_instance(std::size_t mesh, const glm::dmat4& transform) {
  entry(mesh);
  require_affine("transform", transform);
  if (instances_.size() == limits::instances)
    throw LimitError("a scene may have at most " + std::to_string(limits::instances) + " instances");
  instances_.push_back({mesh, transform});
  return instances_.size() - 1;
}

void Scene::append(const Scene& other, const glm::dmat4& transform) {
  if (&other == this) return append(Scene(other), transform);
  const std::size_t first_mesh = meshes_.size(), first_instance = instances_.size();
  meshes_.insert(meshes_.end(), other.meshes_.begin(), other.meshes_.end());
  try {
    for (const Instance& instance : other.instances_)
      add_instance(first_mesh + instance.mesh, transform * instance.transform);
  } catch (...) {
    meshes_.resize(first_mesh);
    instances_.resize(first_instance);
    throw;
  }
  warnings_.insert(warnings_.end(), other.warnings_.begin(), other.warnings_.end());
  sources_.insert(sources_.end(), other.sources_.begin(), other.sources_.end());
}

const Scene::Entry& Scene::entry(std::size_t index) const {
  if (index >= meshes_.size()) {
    throw InvalidArgument("there is no mesh " + std::to_string(index) + ": the scene has " +
                          std::to_string(meshes_.size()));
  }
  return *meshes_[index];
}

const Mesh& Scene::mesh(std::size_t index) const { return entry(index).mesh; }

const Bounds& Scene::mesh_bounds(std::size_t index) const { return entry(index).bounds; }

std::uint64_t Scene::triangle_count() const noexcept {
  std::uint64_t count = 0;
  for (const Instance& instance : instances_) count += meshes_[instance.mesh]->mesh.triangles.size();
  return count;
}

std::uint64_t Scene::vertex_count() const noexcept {
  std::uint64_t count = 0;
  for (const Instance& instance : instances_) count += meshes_[instance.mesh]->mesh.positions.size();
  return count;
}

Bounds Scene::bounds() const { return bounds_in(*this, glm::dmat4(1.0), true); }

void Scene::add_source(std::filesystem::path path) { sources_.push_back(std::move(path)); }

void Scene::add_warning(std::string warning) { warnings_.push_back(std::move(warning)); }

}  // namespace rastrum
