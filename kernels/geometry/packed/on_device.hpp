#pragma once

// A prepared file's mesh as kernels read it: from the file's own bytes, which may be paged.
//
// The host has checked every checksum, the hierarchy, the table of meshlets and where the locator points. A
// kernel cannot throw, so it keeps whatever else it reads within bounds, and takes a meshlet that is not
// sound for an empty one.

#include "geometry/packed/records.hpp"
#include "geometry/triangles-inl.hpp"
#include "simd/paged.hpp"

namespace rastrum::packed {

/// Some bytes of a file, from its offset `first`.
struct FileRange {
  const std::uint8_t* bytes;
  std::uint64_t first;

  RASTRUM_RULE const std::uint8_t* at(std::uint64_t offset) const { return bytes + (offset - first); }
};

struct MeshOnDevice {
  rules::Array<MeshletEntry> meshlets;
  FileRange meshlet_bytes;
  std::uint32_t vertex_count, triangle_count;
  bool has_smooth_normals;
  /// These two are there only for shading.
  const LocatorBlock* locator;
  FileRange locator_fields;

  /// Null if its page is missing.
  RASTRUM_RULE const std::uint8_t* locate_meshlet(std::uint64_t index) const {
    return rules::locate(meshlet_bytes.at(meshlets[index].offset));
  }

  RASTRUM_RULE std::uint32_t held_id(std::uint32_t id) const { return rules::lesser(id, triangle_count - 1); }
  RASTRUM_RULE std::uint32_t held_number(std::uint32_t number) const {
    return rules::lesser(number, vertex_count - 1);
  }
};

/// What shading needs of a triangle.
struct FoundTriangle {
  rules::Facet facet;
  rules::Triple<std::int32_t> smooth_words;
};

/// Follows the locator to a triangle. It is all zeros if a page on the way is missing.
RASTRUM_RULE FoundTriangle find_triangle(const MeshOnDevice& mesh, std::uint32_t id) {
  const LocatorBlock* block = rules::locate(mesh.locator + id / LocatorBlock::triangles);
  if (block == nullptr) return {};
  const LocatorField field = block->field_of(id);
  const std::uint8_t* field_bytes = rules::locate(mesh.locator_fields.at(field.offset));
  if (field_bytes == nullptr) return {};
  const std::uint64_t place = field.place(field_bytes), index = place / places_a_meshlet;
  const std::uint8_t* bytes = index < mesh.meshlets.size ? mesh.locate_meshlet(index) : nullptr;
  if (bytes == nullptr) return {};

  const PackedMeshlet meshlet(bytes);
  const auto triangle = static_cast<std::uint32_t>(place % places_a_meshlet);
  if (!meshlet.is_sound(mesh.meshlets[index].size) || triangle >= meshlet.triangle_count()) return {};
  FoundTriangle found;
  const auto read_corner = [&](std::uint32_t which, std::int32_t& number, std::int32_t& word) RASTRUM_INLINE {
    const std::uint32_t vertex = meshlet.corner(triangle, which);
    found.facet.corners[which] = meshlet.position(vertex);
    number = static_cast<std::int32_t>(mesh.held_number(meshlet.number(triangle, which, vertex)));
    word =
        static_cast<std::int32_t>(mesh.has_smooth_normals ? meshlet.smooth_word(vertex) : rules::no_normal);
  };
  read_corner(0, found.facet.vertices.x, found.smooth_words.x);
  read_corner(1, found.facet.vertices.y, found.smooth_words.y);
  read_corner(2, found.facet.vertices.z, found.smooth_words.z);
  return found;
}

}  // namespace rastrum::packed
