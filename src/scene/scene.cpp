#include "rastrum/scene.hpp"

#include <mutex>

#include "checks.hpp"
#include "device/parallel.hpp"
#include "geometry/extent.hpp"
#include "rastrum/limits.hpp"
#include "scene/bounds.hpp"
#include "scene/mesh_copy.hpp"
#include "scene/validation.hpp"

namespace rastrum {

struct Scene::Entry {
  MeshView view;
  Bounds bounds;
  /// What the view shows. If that has an owner, this is a copy, which is made when it is first asked for.
  mutable Mesh mesh;
  mutable bool is_copied = false;
  mutable std::mutex copying;
};

namespace {

/// Checks a mesh that is not packed, and returns the box around it.
Bounds admit(const MeshView& mesh, Scene& scene) {
  require_valid_shape(mesh);
  require_valid_indices(mesh);
  const auto [low, high] = extent_of_points(mesh.arrays.positions);
  if (std::string warning = describe_non_finite(mesh.arrays); !warning.empty())
    scene.add_warning(std::move(warning));
  return {{low.x, low.y, low.z}, {high.x, high.y, high.z}};
}

}  // namespace

const MeshView& SceneViews::of(const Scene& scene, std::size_t mesh) { return scene.entry(mesh).view; }

std::size_t SceneViews::add(Scene& scene, MeshView mesh) {
  const Bounds bounds = admit(mesh, scene);
  return add_packed(scene, std::move(mesh), bounds);
}

std::size_t SceneViews::add_packed(Scene& scene, MeshView mesh, const Bounds& bounds) {
  assert(mesh.owner);
  require_valid_shape(mesh);
  auto entry = std::make_shared<Scene::Entry>();
  entry->view = std::move(mesh);
  entry->bounds = bounds;
  scene.meshes_.push_back(std::move(entry));
  return scene.meshes_.size() - 1;
}

Scene::Scene(Mesh mesh) { add_instance(add_mesh(std::move(mesh))); }

std::size_t Scene::add_mesh(Mesh mesh) {
  auto entry = std::make_shared<Entry>();
  entry->mesh = std::move(mesh);
  entry->view = make_view(entry->mesh);
  entry->bounds = admit(entry->view, *this);
  meshes_.push_back(std::move(entry));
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

const Mesh& Scene::mesh(std::size_t index) const {
  const Entry& own = entry(index);
  if (!own.view.owner) return own.mesh;
  const std::scoped_lock lock(own.copying);
  // On a pool of its own, so that this thread takes up no other work, which might ask for the mesh too.
  if (!own.is_copied) ThreadPool(worker_count()).run([&] { own.mesh = copy_mesh(own.view); });
  own.is_copied = true;
  return own.mesh;
}

bool Scene::is_prepared(std::size_t index) const { return entry(index).view.arrays.packed != nullptr; }

const Bounds& Scene::mesh_bounds(std::size_t index) const { return entry(index).bounds; }

std::uint64_t Scene::triangle_count() const noexcept {
  std::uint64_t count = 0;
  for (const Instance& instance : instances_) count += meshes_[instance.mesh]->view.arrays.triangles.size;
  return count;
}

std::uint64_t Scene::vertex_count() const noexcept {
  std::uint64_t count = 0;
  for (const Instance& instance : instances_) count += meshes_[instance.mesh]->view.arrays.positions.size;
  return count;
}

Bounds Scene::bounds() const { return bounds_in(*this, glm::dmat4(1.0), true); }

void Scene::add_source(std::filesystem::path path) { sources_.push_back(std::move(path)); }

void Scene::add_warning(std::string warning) { warnings_.push_back(std::move(warning)); }

}  // namespace rastrum
