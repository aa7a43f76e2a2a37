#include "geometry/scene_data.hpp"

#include <algorithm>
#include <cstring>
#include <utility>

#include "device/parallel.hpp"

namespace rastrum {
namespace {

template <class To, class From>
rules::Array<To> view_as(const std::vector<From>& from) {
  static_assert(sizeof(To) == sizeof(From));
  return {reinterpret_cast<const To*>(from.data()), from.size()};
}

rules::MeshArrays arrays_of(const Mesh& mesh) {
  rules::MeshArrays arrays;
  arrays.positions = view_as<rules::Vec3>(mesh.positions);
  arrays.triangles = view_as<rules::Corners>(mesh.triangles);
  arrays.normals = view_as<rules::Vec3>(mesh.normals);
  arrays.normal_indices = view_as<rules::Corners>(mesh.normal_indices);
  arrays.texcoords = view_as<rules::Vec2>(mesh.texcoords);
  arrays.texcoord_indices = view_as<rules::Corners>(mesh.texcoord_indices);
  arrays.vertex_colors = view_as<rules::Rgba>(mesh.vertex_colors);
  arrays.face_colors = view_as<rules::Rgba>(mesh.face_colors);
  arrays.face_materials = view_as<std::uint32_t>(mesh.face_materials);
  arrays.colors_by_precedence = mesh.color_mix == ColorMix::precedence;
  arrays.has_finish = std::ranges::any_of(mesh.materials, [](const Material& m) {
    return m.blend || m.transmission > 0 || m.unlit || m.emissive != glm::vec3(0);
  });
  return arrays;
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
    const Mesh& mesh = scene_.mesh(m);
    arrays_[m] = arrays_of(mesh);
    const Bounds& box = boxes.empty() ? scene_.mesh_bounds(m) : boxes[m];
    extras_[m].extent = {narrowed(box.min), narrowed(box.max)};
  }
  for (std::size_t m = 0; m < arrays_.size(); ++m) add_submeshes(m);
}

void SceneData::add_submeshes(std::size_t mesh) {
  for (Submesh& submesh : arrays_[mesh].positions.empty() ? std::vector<Submesh>{{mesh}}
                                                          : find_submeshes(scene_.mesh(mesh), mesh)) {
    extras_[mesh].masked = extras_[mesh].masked || submesh.state.masked;
    has_translucent_ = has_translucent_ || submesh.state.translucent;
    submeshes_.push_back(std::move(submesh));
  }
  submesh_starts_.push_back(submeshes_.size());
  if (extras_[mesh].masked) make_materials(mesh);
}

void SceneData::require_geometry() {
  if (geometry_) return;
  geometry_ = std::make_unique<PreparedGeometry>(arrays_, submeshes_, tuning_);
  ++geometry_revision_;
}

void SceneData::require_cloud(std::size_t mesh) {
  if (!extras_[mesh].cloud && !arrays_[mesh].positions.empty())
    extras_[mesh].cloud = std::make_unique<PreparedGeometry>(arrays_[mesh].positions, tuning_);
}

std::size_t SceneData::prepared_bytes() const {
  std::size_t bytes = geometry_ ? geometry_->bytes() : 0;
  for (const Extras& extras : extras_) bytes += extras.cloud ? extras.cloud->bytes() : 0;
  return bytes;
}

void SceneData::refit(std::size_t mesh) {
  if (extras_[mesh].cloud) extras_[mesh].cloud->refit(arrays_[mesh].positions);
  for (auto [submesh, end] = submeshes_of(mesh); geometry_ && submesh != end; ++submesh) {
    if (geometry_->refit(submesh, arrays_[mesh])) continue;
    *geometry_ = PreparedGeometry(arrays_, submeshes_, tuning_);
    ++geometry_revision_;
    return;
  }
}

rules::Texture SceneData::texture_of(const Image<Color>& image, const Material& material) {
  if (image.empty()) return {};
  Mipmaps& mipmaps = mipmaps_[{image.data(), image.width(), image.height()}];
  if (mipmaps.level_starts.empty()) mipmaps = build_mipmaps(image);
  rules::Texture texture{{mipmaps.texels.data(), mipmaps.texels.size()},
                         image.width(),
                         image.height(),
                         static_cast<std::int32_t>(mipmaps.level_starts.size()),
                         {},
                         wrapping_of(material.wrap_u),
                         wrapping_of(material.wrap_v),
                         material.magnify_nearest};
  std::ranges::copy(mipmaps.level_starts, texture.level_starts);
  return texture;
}

void SceneData::make_materials(std::size_t mesh) {
  std::vector<rules::MaterialData> materials;
  for (const Material& material : scene_.mesh(mesh).materials) {
    rules::MaterialData& data = materials.emplace_back();
    data.color = {{material.color.r, material.color.g, material.color.b}, material.color.a};
    data.alpha_cutoff = material.alpha_cutoff;
    // Texel rows run from the top, and v from the bottom.
    const glm::mat3x2& uv = material.uv_transform;
    data.to_u = {uv[0].x, uv[1].x, uv[2].x};
    data.to_v = {-uv[0].y, -uv[1].y, 1 - uv[2].y};
    data.texture = texture_of(material.texture, material);
    data.blend = material.blend;
    data.unlit = material.unlit;
    data.transmission = material.transmission;
    data.emissive = {material.emissive.r, material.emissive.g, material.emissive.b};
    data.emissive_texture = texture_of(material.emissive_texture, material);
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
