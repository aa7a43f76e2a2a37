#include "cuda/device_scene.hpp"

#include <utility>

#include "cuda/timeline.hpp"

namespace rastrum::cuda {

/// The meshes with each needed array replaced by `place(host address, Copy)`, and the others left out. Paints
/// are gathered in `paints`, to which the result does not point yet.
template <class Place>
std::vector<rules::MeshArrays> Mirror::translate(const Needs& needs, std::vector<rules::Paint>& paints,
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
    take(mesh.face_paints, color);
    if (!color) mesh.paints = {};
    for (std::size_t p = 0; p < mesh.paints.size; ++p)
      take(paints.emplace_back(mesh.paints[p]).texture.texels, true);
  }
  return table;
}

bool Mirror::provide(const Needs& needs, std::size_t allowance) {
  if (provided_ == std::pair(needs, scene_.revision())) return true;
  const Range range("meshes");
  std::map<const void*, std::size_t> wanted;
  std::vector<rules::Paint> paints;
  translate(needs, paints, [&](const void* host, const Copy& copy) {
    return wanted.emplace(host, copy.bytes).first->first;
  });
  std::size_t bytes = 0, spare_bytes = 0;
  for (const auto& [host, size] : wanted) bytes += size;
  if (bytes > allowance && needs != Needs{}) return false;
  provided_.reset();
  for (const auto& [host, copy] : copies_) spare_bytes += wanted.contains(host) ? 0 : copy.bytes;
  if (bytes + spare_bytes > allowance)
    std::erase_if(copies_, [&](const auto& entry) { return !wanted.contains(entry.first); });

  paints.clear();
  table_ = translate(needs, paints, [&](const void* host, Copy copy) -> const void* {
    if (!copies_.contains(host)) {
      copy.memory = allocate_device(copy.bytes);
      upload(copy.memory.get(), host, copy.bytes, stream_);
      copies_.emplace(host, std::move(copy));
    }
    return copies_.at(host).memory.get();
  });
  const auto* next_paint = device_paints_.assign<rules::Paint>(paints, stream_);
  for (rules::MeshArrays& mesh : table_)
    mesh.paints.data = std::exchange(next_paint, next_paint + mesh.paints.size);
  meshes_ = device_table_.assign<rules::MeshArrays>(table_, stream_);
  colors_ = device_colors_.assign<rules::ColorTables>({&color_tables(), 1}, stream_);
  provided_ = {needs, scene_.revision()};
  return true;
}

rules::Stage Mirror::stage_of(const Batch& batch) {
  if (samples_ != batch.samples) {
    samples_.reset();
    const Samples& samples = *batch.samples;
    grid_ = samples.grid;
    if (grid_.has_lens()) {
      grid_.cell_starts = cell_starts_.assign<std::uint32_t>(samples.cell_starts, stream_);
      grid_.sample_x = sample_x_.assign<std::int32_t>(samples.x, stream_);
      grid_.sample_y = sample_y_.assign<std::int32_t>(samples.y, stream_);
      grid_.pixel_slots = pixel_slots_.assign<std::uint32_t>(samples.pixel_slots, stream_);
    }
    samples_ = batch.samples;
  }
  return {grid_, batch.style, nullptr, nullptr, meshes_, colors_};
}

void Mirror::positions_changed(std::size_t mesh) {
  std::erase_if(copies_, [&](const auto& entry) { return entry.second.moves && entry.second.mesh == mesh; });
  provided_.reset();
}

}  // namespace rastrum::cuda
