#include "geometry/cuda/device_scene.hpp"

#include <utility>

#include "device/cuda/timeline.hpp"

namespace rastrum::cuda {

/// Replaces each needed array of one mesh by its address on the device, and leaves the others out.
class DeviceScene::Translator {
 public:
  Translator(const SceneData& scene, std::size_t mesh, const Needs& needs, const Place& place)
      : index_(mesh),
        host_(scene.meshes()[mesh]),
        // A mesh that has been decoded keeps its attributes in the file, where all have been checked.
        file_(host_.packed != nullptr ? host_.packed->file.get() : nullptr),
        needs_(needs),
        place_(place),
        color_(needs.color || scene.is_masked(mesh)),
        surface_((needs.surface || scene.is_masked(mesh) ||
                  (needs.labels && host_.labelled == rules::Labelled::vertices)) &&
                 !host_.triangles.empty()) {}

  bool reads_packed_surface() const { return surface_ && file_ != nullptr; }

  void take_geometry(rules::MeshArrays& mesh) const {
    const bool cloud = needs_.all_points || (needs_.clouds && host_.triangles.empty());
    take(mesh.positions, (surface_ || cloud) && file_ == nullptr, Lasts::until_move);
    take(mesh.triangles, surface_ && file_ == nullptr);
    take(mesh.normals, needs_.normals, Lasts::until_move);
    take_indices(mesh.normal_indices, host_.normals.size, needs_.normals, Lasts::until_move);
    take(mesh.smooth_normals, needs_.normals, Lasts::until_move);
    take(mesh.crease_normals, needs_.normals, Lasts::until_move);
  }

  /// Appends its materials, to which it does not point yet.
  void take_attributes(rules::MeshArrays& mesh, std::vector<rules::MaterialData>& materials) const {
    take(mesh.labels, needs_.labels, Lasts::until_relabelling);
    take(mesh.texcoords, color_ || needs_.uv);
    take_indices(mesh.texcoord_indices, host_.texcoords.size, color_ || needs_.uv);
    take(mesh.vertex_colors, color_);
    take(mesh.face_colors, color_);
    take_indices(mesh.face_materials, host_.materials.size, color_ && !host_.materials.empty());
    if (!color_) mesh.materials = {};
    for (std::size_t m = 0; m < mesh.materials.size; ++m) {
      rules::MaterialData& material = materials.emplace_back(mesh.materials[m]);
      take(material.texture.texels, true);
      take(material.emissive_texture.texels, needs_.color);
      material.texture.file = material.emissive_texture.file = nullptr;
    }
  }

  void take_locator(packed::MeshOnDevice& mesh, const RecordRange& fields) const {
    rules::Array<packed::LocatorBlock> blocks = host_.packed->locator;
    take(blocks, true);
    mesh.locator = blocks.data;
    mesh.locator_fields = fields.at(place(fields.in(*file_), Lasts::always));
  }

 private:
  const void* place(const HostArray& array, Lasts lasts) const {
    return place_(array, {nullptr, array.bytes.size(), index_, lasts});
  }

  /// The array is not read here, and has only a size if it is a prepared file's positions or triangles.
  template <class T>
  void take_as(rules::Array<T>& array, const HostArray& host, bool is_needed, Lasts lasts) const {
    array = is_needed && !array.empty()
                ? rules::Array<T>{static_cast<const T*>(place(host, lasts)), array.size}
                : rules::Array<T>{};
  }

  template <class T>
  void take(rules::Array<T>& array, bool is_needed, Lasts lasts = Lasts::always) const {
    take_as(array, host_array(array, file_), is_needed, lasts);
  }

  template <class T>
  void take_indices(rules::Array<T>& array, std::size_t count, bool is_needed,
                    Lasts lasts = Lasts::always) const {
    take_as(array, host_indices(array, file_, count), is_needed, lasts);
  }

  std::size_t index_;
  const rules::MeshArrays& host_;
  const packed::CheckedFile* file_;
  const Needs& needs_;
  const Place& place_;
  bool color_, surface_;
};

/// The meshes do not point to the other two tables yet, but those that are to have a packed form are marked.
DeviceScene::Tables DeviceScene::translate(const Needs& needs, const Place& place) {
  Tables tables{{scene_.meshes().begin(), scene_.meshes().end()}};
  for (std::size_t m = 0; m < tables.meshes.size(); ++m) {
    const Translator translator(scene_, m, needs, place);
    rules::MeshArrays& mesh = tables.meshes[m];
    if (const auto moving = moving_.find(m); moving != moving_.end()) {
      const rules::MeshArrays& own = moving->second.arrays();
      mesh.positions = own.positions;
      mesh.triangles = own.triangles;
      mesh.normals = {};
      mesh.normal_indices = {};
      mesh.smooth_normals = own.smooth_normals;
      mesh.crease_normals = own.crease_normals;
    } else {
      translator.take_geometry(mesh);
    }
    translator.take_attributes(mesh, tables.materials);
    if (!translator.reads_packed_surface()) {
      mesh.packed = nullptr;
      continue;
    }
    if (!locator_fields_.contains(m)) locator_fields_.emplace(m, find_locator_fields(*mesh.packed));
    translator.take_locator(tables.packed.emplace_back(meshlets_.packed_mesh(m)), locator_fields_.at(m));
  }
  return tables;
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

/// Returns false if only the host can work out the normals that are needed.
bool DeviceScene::prepare_moving(const Needs& needs) {
  return !needs.smooth_normals ||
         std::ranges::all_of(moving_, [](auto& entry) { return entry.second.require_normals(); });
}

/// New labels may lie where old ones did.
void DeviceScene::forget_old_labels() {
  if (std::exchange(labels_revision_, scene_.labels_revision()) == scene_.labels_revision()) return;
  provided_.reset();
  std::erase_if(copies_, [](const auto& entry) { return entry.second.lasts == Lasts::until_relabelling; });
}

bool DeviceScene::provide(const Needs& needs, std::size_t allowance) {
  if (provided_ == std::pair(needs, scene_.revision())) return prepare_moving(needs);
  const Range range("meshes");
  forget_old_labels();
  // Measure what is needed, and make room for it by dropping what is not. What has been paged stays so.
  std::map<HostArray::Key, std::size_t> wanted;
  translate(needs, [&](const HostArray& array, const Copy& copy) {
    const auto known = copies_.find(array.key());
    wanted.emplace(array.key(), known != copies_.end() ? known->second.bytes : copy.bytes);
    return array.bytes.data();
  });
  std::size_t bytes = moving_bytes(needs.smooth_normals), spare_bytes = 0;
  for (const auto& [host, size] : wanted) bytes += size;
  if (bytes > allowance) return false;
  provided_.reset();
  for (const auto& [host, copy] : copies_) spare_bytes += wanted.contains(host) ? 0 : copy.bytes;
  if (bytes + spare_bytes > allowance)
    std::erase_if(
        copies_, [&](const auto& entry) { return entry.second.bytes != 0 && !wanted.contains(entry.first); });
  if (!prepare_moving(needs)) return false;
  upload(needs, false);
  return true;
}

void DeviceScene::provide_paged(const Needs& needs) {
  assert(!needs.clouds && !needs.all_points && (moving_.empty() || !needs.smooth_normals));
  const Range range("meshes");
  forget_old_labels();
  provided_.reset();
  std::erase_if(copies_, [](const auto& entry) { return entry.second.bytes != 0; });
  upload(needs, true);
}

/// Copies or maps the arrays that are missing, and then uploads the tables that point to all of them.
void DeviceScene::upload(const Needs& needs, bool is_paged) {
  is_paged_ = false;
  Tables tables = translate(needs, [&](const HostArray& array, Copy copy) {
    if (!copies_.contains(array.key())) {
      copy.memory = is_paged ? pages_.map(array) : copy_whole(array, on_.stream);
      if (is_paged) copy.bytes = 0;
      copies_.emplace(array.key(), std::move(copy));
    }
    const void* address = copies_.at(array.key()).memory.get();
    is_paged_ |= rules::is_paged(address);
    return address;
  });
  is_paged_ |= !tables.packed.empty() && meshlets_.is_paged();
  const rules::MaterialData* next_material = device_materials_.assign(tables.materials);
  const packed::MeshOnDevice* next_packed =
      tables.packed.empty() ? nullptr : device_packed_.assign(tables.packed);
  for (rules::MeshArrays& mesh : tables.meshes) {
    mesh.materials.data = std::exchange(next_material, next_material + mesh.materials.size);
    if (std::exchange(mesh.packed, nullptr) != nullptr) mesh.packed_on_device = next_packed++;
  }
  table_ = std::move(tables.meshes);
  meshes_ = device_table_.assign(table_);
  colors_ = device_colors_.assign({&color_tables(), 1});
  provided_ = {needs, scene_.revision()};
}

MovingMesh* DeviceScene::start_moving(std::size_t mesh, std::size_t allowance) {
  if (const auto known = moving_.find(mesh); known != moving_.end()) return &known->second;
  const rules::MeshArrays& host = scene_.meshes()[mesh];
  if (!MovingMesh::can_hold(host) || moving_bytes(false) + MovingMesh::bytes_for(host, false) > allowance)
    return nullptr;
  positions_changed(mesh);
  copies_.erase(host_array(host.triangles).key());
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
