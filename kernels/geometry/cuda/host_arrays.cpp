#include "geometry/cuda/host_arrays.hpp"

namespace rastrum::cuda {

RecordRange find_meshlet_bytes(const packed::PackedMesh& mesh) {
  mesh.file->check_all(mesh.meshlets);
  RecordRange range;
  for (const packed::MeshletEntry& entry : std::span(mesh.meshlets.data, mesh.meshlets.size)) {
    if (entry.size < sizeof(packed::MeshletHeader) ||
        entry.size > HostArray::largest_record - RecordRange::overreach)
      mesh.refuse_meshlet();
    range.add(entry.offset, entry.size, entry.size);
  }
  return range;
}

RecordRange find_locator_fields(const packed::PackedMesh& mesh) {
  mesh.file->check_all(mesh.locator);
  RecordRange range;
  for (const packed::LocatorBlock& block : std::span(mesh.locator.data, mesh.locator.size)) {
    mesh.require_sound(block);
    range.add(
        block.offset,
        block.field_of(packed::LocatorBlock::triangles - 1).offset - block.offset + sizeof(std::uint64_t), 0);
  }
  return range;
}

}  // namespace rastrum::cuda
