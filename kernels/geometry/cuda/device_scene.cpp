#include "geometry/cuda/device_scene.hpp"

#include <utility>

#include "device/cuda/timeline.hpp"

namespace rastrum::cuda {

/// The meshes with each needed array replaced by `place(host address, Copy)`, and the others left out.
/// Materials are gathered in `materials`, to which the result does not point yet.
template <class Place>
std::vector<rules::MeshArrays> DeviceScene::translate(const Needs& needs,
                                                      std::vector<rules::MaterialData>& materials,
                                                      const Place& place) const {
  std::vector<rules::MeshArrays> table(scene_.meshes().begin(), scene_.meshes().end());
  for (std::size_t m = 0; m < table.size(); ++m) {
    const auto take = [&]<class T>(rules::Array<T>& array, bool needed, Lasts lasts = Lasts::always) {
      if (!needed || array.empty()) array = {};
      if (!array.empty())
        array.data =
            static_cast<const T*>(place(array.data, Copy{nullptr, array.size * sizeof(T), m, lasts}));
    };
    rules::MeshArrays& mesh = table[m];
    const bool cloud = needs.all_points || (needs.clouds && mesh.triangles.empty());
    const bool by_corner = needs.labels && mesh.labelled == rules::Labelled::vertices;
    const bool surface = (needs.surface || by_corner || scene_.is_masked(m)) && !mesh.triangles.empty();
    const bool color = needs.color || scene_.is_masked(m);
    if (const auto moving = moving_.find(m); moving != moving_.end()) {
      const rules::MeshArrays& own = moving->second.arrays();
      mesh.positions = own.positions;
      mesh.triangles = own.triangles;
      mesh.normals = {};
      mesh.normal_indices = {};
      mesh.smooth_normals = own.smooth_normals;
      mesh.crease_normals = own.crease_normals;
    } else {
      take(mesh.positions, surface || cloud, Lasts::until_move);
      take(mesh.triangles, surface);
      take(mesh.normals, needs.normals, Lasts::until_move);
      take(mesh.normal_indices, needs.normals, Lasts::until_move);
      take(mesh.smooth_normals, needs.normals, Lasts::until_move);
      take(mesh.crease_normals, needs.normals, Lasts::until_move);
    }
    take(mesh.labels, needs.labels, Lasts::until_relabelling);
    take(mesh.texcoords, color || needs.uv);
    take(mesh.texcoord_indices, color || needs.uv);
    take(mesh.vertex_colors, color);
    take(mesh.face_colors, color);
    take(mesh.face_materials, color);
    if (!color) mesh.materials = {};
    for (std::size_t p = 0; p < mesh.materials.size; ++p) {
      rules::MaterialData& material = materials.emplace_back(mesh.materials[p]);
      take(material.texture.texels, true);
      take(material.emissive_texture.texels, needs.color);
    }
  }
  return table;
}

std::size_t DeviceScene::moving_bytes(bool with_normals) const {
  std::size_t bytes = 0;
  for (const auto& [mesh, moving] : moving_)
    bytes += MovingMesh::bytes_for(moving.arrays(), with_normals || moving.has_room_for_normals());
  return bytes;
}

std::size_t DeviceScene::bytes() const {
  std::size_t total = moving_bytes(false);
  for (const auto& [address, copy] : copies_) total += copy.bytes;
  return total;
}

void DeviceScene::prepare_moving(const Needs& needs) {
  if (!needs.smooth_normals) return;
  for (auto& [mesh, moving] : moving_) moving.require_normals();
}

bool DeviceScene::provide(const Needs& needs, std::size_t allowance) {
  if (provided_ != std::pair(needs, scene_.revision())) return copy_meshes(needs, allowance);
  prepare_moving(needs);
  return true;
}

bool DeviceScene::copy_meshes(const Needs& needs, std::size_t allowance) {
  const Range range("meshes");
  // New labels may lie where old ones did.
  if (std::exchange(labels_revision_, scene_.labels_revision()) != scene_.labels_revision()) {
    provided_.reset();
    std::erase_if(copies_, [](const auto& entry) { return entry.second.lasts == Lasts::until_relabelling; });
  }
  // Measure what is needed, and make room for it by dropping what is not.
  std::map<const void*, std::size_t> wanted;
  std::vector<rules::MaterialData> materials;
  translate(needs, materials, [&](const void* host, const Copy& copy) {
    return wanted.emplace(host, copy.bytes).first->first;
  });
  std::size_t bytes = moving_bytes(needs.smooth_normals), spare_bytes = 0;
  for (const auto& [host, size] : wanted) bytes += size;
  if (bytes > allowance && needs != Needs{}) return false;
  provided_.reset();
  for (const auto& [host, copy] : copies_) spare_bytes += wanted.contains(host) ? 0 : copy.bytes;
  if (bytes + spare_bytes > allowance)
    std::erase_if(copies_, [&](const auto& entry) { return !wanted.contains(entry.first); });
  prepare_moving(needs);

  // Upload the arrays that are missing, and then the tables that point to all of them.
  materials.clear();
  table_ = translate(needs, materials, [&](const void* host, Copy copy) -> const void* {
    if (!copies_.contains(host)) {
      copy.memory = allocate_device(copy.bytes, on_.stream);
      upload(copy.memory.get(), host, copy.bytes, on_.stream);
      copies_.emplace(host, std::move(copy));
    }
    return copies_.at(host).memory.get();
  });
  const auto* next_material = device_materials_.assign(materials);
  for (rules::MeshArrays& mesh : table_)
    mesh.materials.data = std::exchange(next_material, next_material + mesh.materials.size);
  meshes_ = device_table_.assign(table_);
  colors_ = device_colors_.assign({&color_tables(), 1});
  provided_ = {needs, scene_.revision()};
  return true;
}

MovingMesh* DeviceScene::start_moving(std::size_t mesh, std::size_t allowance) {
  if (const auto known = moving_.find(mesh); known != moving_.end()) return &known->second;
  const rules::MeshArrays& host = scene_.meshes()[mesh];
  if (!MovingMesh::can_hold(host) || moving_bytes(false) + MovingMesh::bytes_for(host, false) > allowance)
    return nullptr;
  positions_changed(mesh);
  copies_.erase(host.triangles.data);
  if (bytes() + MovingMesh::bytes_for(host, false) > allowance) copies_.clear();
  return &moving_.try_emplace(mesh, on_, host).first->second;
}

MeshPositions DeviceScene::download_moving() const {
  MeshPositions all;
  for (const auto& [mesh, moving] : moving_) all[mesh] = moving.download_positions();
  return all;
}

void DeviceScene::positions_changed(std::size_t mesh) {
  moving_.erase(mesh);
  std::erase_if(copies_, [&](const auto& entry) {
    return entry.second.lasts == Lasts::until_move && entry.second.mesh == mesh;
  });
  provided_.reset();
}

}  // namespace rastrum::cuda
