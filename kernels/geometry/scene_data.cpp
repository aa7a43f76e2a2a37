#include "geometry/scene_data.hpp"

#include <algorithm>
#include <cstring>
#include <utility>

#include "device/parallel.hpp"

namespace rastrum {
namespace {

bool has_finish(const MeshView& mesh) {
  return std::ranges::any_of(mesh.materials, [](const Material& m) {
    return m.blend || m.transmission > 0 || m.unlit || m.emissive != glm::vec3(0);
  });
}

rules::Wrapping wrapping_of(Wrap wrap) {
  if (wrap == Wrap::clamp) return rules::Wrapping::clamp;
  return wrap == Wrap::mirror ? rules::Wrapping::mirror : rules::Wrapping::repeat;
}

rules::Vec3 narrowed(const glm::dvec3& v) {
  return {static_cast<float>(v.x), static_cast<float>(v.y), static_cast<float>(v.z)};
}

}  // namespace

bool lacks_normals(const rules::MeshArrays& mesh) {
  if (mesh.triangles.empty()) return false;
  return mesh.normals.empty() || std::any_of(mesh.normals.data, mesh.normals.data + mesh.normals.size,
                                             [](rules::Vec3 n) { return is_zero(normalized(n)); });
}

SceneData::SceneData(Scene scene, const Tuning& tuning, std::span<const Bounds> boxes)
    : scene_(std::move(scene)), tuning_(tuning), arrays_(scene_.mesh_count()), extras_(scene_.mesh_count()) {
  assert(boxes.empty() || boxes.size() == scene_.mesh_count());
  for (const Instance& instance : scene_.instances()) {
    const std::size_t m = instance.mesh;
    if (!arrays_[m].positions.empty()) continue;
    arrays_[m] = SceneViews::of(scene_, m).arrays;
    arrays_[m].has_finish = has_finish(SceneViews::of(scene_, m));
    extras_[m].has_normals = arrays_[m].packed != nullptr;
    const Bounds& box = boxes.empty() ? scene_.mesh_bounds(m) : boxes[m];
    extras_[m].extent = {narrowed(box.min), narrowed(box.max)};
  }
  list_submeshes();
}

std::vector<Submesh> SceneData::submeshes_in(std::size_t mesh) const {
  const rules::MeshArrays& arrays = arrays_[mesh];
  if (arrays.triangles.empty()) return {{mesh}};
  if (arrays.packed == nullptr)
    return find_submeshes(states_of(SceneViews::of(scene_, mesh)), arrays.face_materials, mesh);
  std::vector<Submesh> submeshes;
  for (const packed::Tree& tree : arrays.packed->trees) submeshes.push_back({mesh, tree.state});
  return submeshes;
}

void SceneData::list_submeshes() {
  submeshes_.clear();
  submesh_starts_ = {0};
  for (std::size_t mesh = 0; mesh < arrays_.size(); ++mesh) {
    for (Submesh& submesh : submeshes_in(mesh)) {
      extras_[mesh].masked = extras_[mesh].masked || submesh.state.masked;
      has_translucent_ = has_translucent_ || submesh.state.translucent;
      submeshes_.push_back(std::move(submesh));
    }
    submesh_starts_.push_back(submeshes_.size());
    if (extras_[mesh].masked || !arrays_[mesh].materials.empty()) make_materials(mesh);
  }
}

void SceneData::prepare_geometry() {
  // A prepared file's meshes have their meshlets already.
  std::vector<rules::MeshArrays> unprepared = arrays_;
  std::uint64_t triangles = 0;
  for (rules::MeshArrays& mesh : unprepared) {
    if (mesh.packed != nullptr) mesh = {};
    triangles += mesh.triangles.size;
  }
  if (triangles > UINT32_MAX)
    throw LimitError("the scene's meshes have " + std::to_string(triangles) +
                     " triangles, and at most 4294967295 can be held in memory: draw a prepared file of it");
  PreparedGeometry made(unprepared, submeshes_, tuning_);
  // A back end may keep a reference to it.
  if (geometry_) {
    *geometry_ = std::move(made);
  } else {
    geometry_ = std::make_unique<PreparedGeometry>(std::move(made));
  }
  trees_.clear();
  for (std::size_t s = 0; s < submeshes_.size(); ++s) {
    const std::size_t mesh = submeshes_[s].mesh;
    const packed::PackedMesh* own = arrays_[mesh].triangles.empty() ? nullptr : arrays_[mesh].packed;
    trees_.push_back(own != nullptr ? MeshletTree(*own, own->trees[s - submesh_starts_[mesh]].root)
                                    : geometry_->tree(s));
  }
  ++geometry_revision_;
}

void SceneData::require_geometry() {
  if (!geometry_) prepare_geometry();
}

void SceneData::require_cloud(std::size_t mesh) {
  if (!extras_[mesh].cloud && !arrays_[mesh].positions.empty() && arrays_[mesh].packed == nullptr)
    extras_[mesh].cloud = std::make_unique<PreparedGeometry>(arrays_[mesh].positions, tuning_);
}

std::vector<MeshletTree> SceneData::cloud(std::size_t mesh) const {
  const packed::PackedMesh* own = arrays_[mesh].packed;
  assert(own != nullptr || extras_[mesh].cloud);
  if (own == nullptr) return {extras_[mesh].cloud->tree(0)};
  std::vector<MeshletTree> trees;
  for (const std::uint32_t root : own->roots()) trees.emplace_back(*own, root);
  return trees;
}

void SceneData::require_indexed() {
  for (std::size_t m = 0; m < arrays_.size(); ++m) {
    if (arrays_[m].packed == nullptr) continue;
    const Mesh& decoded = scene_.mesh(m);
    arrays_[m].positions = view_as<rules::Vec3>(decoded.positions);
    arrays_[m].triangles = view_as<rules::Corners>(decoded.triangles);
  }
}

void SceneData::unpack() {
  if (std::ranges::none_of(arrays_, &rules::MeshArrays::packed)) return;
  // Decoding checks all of a mesh's arrays and textures, so those can stay where they are in the file.
  require_indexed();
  for (std::size_t m = 0; m < arrays_.size(); ++m) {
    if (std::exchange(arrays_[m].packed, nullptr) != nullptr) extras_[m].has_normals = has_normals_ = false;
  }
  list_submeshes();
  if (geometry_) prepare_geometry();
  ++revision_;
}

std::size_t SceneData::prepared_bytes() const {
  std::size_t bytes = geometry_ ? geometry_->bytes() : 0;
  for (const Extras& extras : extras_) bytes += extras.cloud ? extras.cloud->bytes() : 0;
  return bytes;
}

void SceneData::refit(std::size_t mesh) {
  if (extras_[mesh].cloud) extras_[mesh].cloud->refit(arrays_[mesh].positions);
  for (auto [submesh, end] = submeshes_of(mesh); geometry_ && submesh != end; ++submesh) {
    if (!geometry_->refit(submesh, arrays_[mesh])) return prepare_geometry();
  }
}

rules::Texture SceneData::texture_of(const Image<Color>& image, const Material& material, std::size_t mesh) {
  if (image.empty()) return {};
  rules::Texture texture{.texels = {reinterpret_cast<const rules::Rgba*>(image.data()), 0},
                         .width = image.width(),
                         .height = image.height(),
                         .wrap_u = wrapping_of(material.wrap_u),
                         .wrap_v = wrapping_of(material.wrap_v),
                         .magnify_nearest = material.magnify_nearest};
  for (const Size size : mipmap_sizes(image.size())) {
    texture.level_starts[texture.levels++] = static_cast<std::int32_t>(texture.texels.size);
    texture.texels.size += size.area();
  }
  if (arrays_[mesh].packed != nullptr) texture.file = arrays_[mesh].packed->file.get();
  if (SceneViews::of(scene_, mesh).arrays.packed != nullptr) return texture;
  Buffer<rules::Rgba>& built = mipmaps_[{image.data(), image.width(), image.height()}];
  if (built.size() == 0) built = build_mipmaps(image);
  texture.texels.data = built.data();
  return texture;
}

void SceneData::make_materials(std::size_t mesh) {
  std::vector<rules::MaterialData> materials;
  for (const Material& material : SceneViews::of(scene_, mesh).materials) {
    rules::MaterialData& data = materials.emplace_back();
    data.color = {{material.color.r, material.color.g, material.color.b}, material.color.a};
    data.alpha_cutoff = material.alpha_cutoff;
    // Texel rows run from the top, and v from the bottom.
    const glm::mat3x2& uv = material.uv_transform;
    data.to_u = {uv[0].x, uv[1].x, uv[2].x};
    data.to_v = {-uv[0].y, -uv[1].y, 1 - uv[2].y};
    data.texture = texture_of(material.texture, material, mesh);
    data.blend = material.blend;
    data.unlit = material.unlit;
    data.transmission = material.transmission;
    data.emissive = {material.emissive.r, material.emissive.g, material.emissive.b};
    data.emissive_texture = texture_of(material.emissive_texture, material, mesh);
  }
  extras_[mesh].materials = std::move(materials);
  arrays_[mesh].materials = view_as<rules::MaterialData>(extras_[mesh].materials);
  ++revision_;
}

void SceneData::require_materials() {
  if (has_materials_) return;
  for (std::size_t m = 0; m < arrays_.size(); ++m) {
    if (!arrays_[m].positions.empty() && arrays_[m].materials.empty()) make_materials(m);
  }
  has_materials_ = true;
}

void SceneData::require_normals() {
  if (has_normals_) return;
  std::vector<SmoothNormals> computed(arrays_.size());
  parallel_for(arrays_.size(), [&](std::size_t m) {
    if (!extras_[m].has_normals && lacks_normals(arrays_[m]))
      computed[m] = compute_smooth_normals(arrays_[m]);
  });
  for (std::size_t m = 0; m < arrays_.size(); ++m) {
    if (!extras_[m].has_normals) set_smooth_normals(m, std::move(computed[m]));
  }
  has_normals_ = true;
}

void SceneData::require_labels(std::string_view name, std::span<const std::int32_t> values) {
  if (labels_ && labels_->are_from(name, values)) return;
  labels_ = std::make_unique<Labels>(scene_, name, values);
  for (std::size_t m = 0; m < arrays_.size(); ++m) {
    if (!arrays_[m].positions.empty()) labels_->apply(m, arrays_[m]);
  }
  labels_revision_ = ++revision_;
}

void SceneData::set_smooth_normals(std::size_t mesh, SmoothNormals normals) {
  assert(normals.vertices.size() == 0 || normals.vertices.size() == arrays_[mesh].positions.size);
  Extras& extras = extras_[mesh];
  extras.normals = std::move(normals);
  extras.has_normals = true;
  arrays_[mesh].smooth_normals = {extras.normals.vertices.data(), extras.normals.vertices.size()};
  arrays_[mesh].crease_normals = view_as<std::uint32_t>(extras.normals.creases);
  ++revision_;
}

void SceneData::set_positions(std::size_t mesh, std::span<const glm::vec3> positions) {
  ++positions_revision_;
  rules::MeshArrays& arrays = arrays_[mesh];
  if (arrays.positions.empty()) return;
  assert(positions.size() == arrays.positions.size);
  assert(arrays.packed == nullptr);
  Extras& extras = extras_[mesh];
  if (extras.moved_positions.size() == 0) extras.moved_positions = Buffer<rules::Vec3>(positions.size());
  parallel_runs(positions.size(), grain::light_items, [&](std::size_t begin, std::size_t end) {
    std::memcpy(&extras.moved_positions[begin], &positions[begin], (end - begin) * sizeof(glm::vec3));
  });
  arrays.positions.data = extras.moved_positions.data();
  extras.extent = extent_of_points(arrays.positions);
  forget_normals(mesh);
  extras.is_away = extras.has_normals = has_normals_ = false;
}

void SceneData::set_moved_away(std::size_t mesh, const Bounds& bounds) {
  extras_[mesh].extent = {narrowed(bounds.min), narrowed(bounds.max)};
  if (!std::exchange(extras_[mesh].is_away, true)) forget_normals(mesh);
}

void SceneData::forget_normals(std::size_t mesh) {
  arrays_[mesh].normals = {};
  arrays_[mesh].normal_indices = {};
  set_smooth_normals(mesh, {});
}

}  // namespace rastrum
