#include "cuda/device_scene.hpp"

#include <utility>

#include "cuda/timeline.hpp"

namespace rastrum::cuda {

/// The meshes with each needed array replaced by `place(host address, Copy)`, and the others left out.
/// Materials are gathered in `materials`, to which the result does not point yet.
template <class Place>
std::vector<rules::MeshArrays> DeviceScene::translate(const Needs& needs,
                                                      std::vector<rules::MaterialData>& materials,
                                                      const Place& place) const {
  std::vector<rules::MeshArrays> table(scene_.meshes().begin(), scene_.meshes().end());
  for (std::size_t m = 0; m < table.size(); ++m) {
    const auto take = [&]<class T>(rules::Array<T>& array, bool needed, bool moves = false) {
      if (!needed || array.empty()) array = {};
      if (!array.empty())
        array.data =
            static_cast<const T*>(place(array.data, Copy{nullptr, array.size * sizeof(T), m, moves}));
    };
    rules::MeshArrays& mesh = table[m];
    const bool cloud = needs.all_points || (needs.clouds && mesh.triangles.empty());
    const bool surface = (needs.surface || scene_.is_masked(m)) && !mesh.triangles.empty();
    const bool color = needs.color || scene_.is_masked(m);
    take(mesh.positions, surface || cloud, true);
    take(mesh.triangles, surface);
    take(mesh.normals, needs.normals, true);
    take(mesh.normal_indices, needs.normals, true);
    take(mesh.smooth_normals, needs.normals, true);
    take(mesh.crease_normals, needs.normals, true);
    take(mesh.texcoords, color);
    take(mesh.texcoord_indices, color);
    take(mesh.vertex_colors, color);
    take(mesh.face_colors, color);
    take(mesh.face_materials, color);
    if (!color) mesh.materials = {};
    for (std::size_t p = 0; p < mesh.materials.size; ++p)
      take(materials.emplace_back(mesh.materials[p]).texture.texels, true);
  }
  return table;
}

bool DeviceScene::provide(const Needs& needs, std::size_t allowance) {
  if (provided_ == std::pair(needs, scene_.revision())) return true;
  const Range range("meshes");
  std::map<const void*, std::size_t> wanted;
  std::vector<rules::MaterialData> materials;
  translate(needs, materials, [&](const void* host, const Copy& copy) {
    return wanted.emplace(host, copy.bytes).first->first;
  });
  std::size_t bytes = 0, spare_bytes = 0;
  for (const auto& [host, size] : wanted) bytes += size;
  if (bytes > allowance && needs != Needs{}) return false;
  provided_.reset();
  for (const auto& [host, copy] : copies_) spare_bytes += wanted.contains(host) ? 0 : copy.bytes;
  if (bytes + spare_bytes > allowance)
    std::erase_if(copies_, [&](const auto& entry) { return !wanted.contains(entry.first); });

  materials.clear();
  table_ = translate(needs, materials, [&](const void* host, Copy copy) -> const void* {
    if (!copies_.contains(host)) {
      copy.memory = allocate_device(copy.bytes, stream_);
      upload(copy.memory.get(), host, copy.bytes, stream_);
      copies_.emplace(host, std::move(copy));
    }
    return copies_.at(host).memory.get();
  });
  const auto* next_material = device_materials_.assign<rules::MaterialData>(materials, stream_);
  for (rules::MeshArrays& mesh : table_)
    mesh.materials.data = std::exchange(next_material, next_material + mesh.materials.size);
  meshes_ = device_table_.assign<rules::MeshArrays>(table_, stream_);
  colors_ = device_colors_.assign<rules::ColorTables>({&color_tables(), 1}, stream_);
  provided_ = {needs, scene_.revision()};
  return true;
}

rules::Uniforms DeviceScene::uniforms_of(const Batch& batch, const Pass& pass) const {
  return {batch.grid_of(pass), batch.style, nullptr, nullptr, meshes_, colors_};
}

void DeviceScene::positions_changed(std::size_t mesh) {
  std::erase_if(copies_, [&](const auto& entry) { return entry.second.moves && entry.second.mesh == mesh; });
  provided_.reset();
}

}  // namespace rastrum::cuda
