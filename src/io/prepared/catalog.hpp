#pragma once

// The header of a prepared file, and the catalog that says where its arrays lie. docs/prepared-format.md has
// the layout.

#include <optional>

#include "geometry/extent.hpp"
#include "geometry/packed/packed_mesh.hpp"
#include "io/binary.hpp"

namespace rastrum::io::prepared {

inline constexpr std::string_view magic = "\x89RASTRUM";
inline constexpr std::uint32_t format_version = 1;

struct Header {
  std::array<char, magic.size()> signature;
  std::uint32_t version;
  std::uint32_t checksum;  ///< of the bytes after it
  std::uint64_t file_size;
  std::uint64_t checksums_offset;  ///< they cover all that comes before them
  std::uint64_t catalog_offset, catalog_size;
  std::uint64_t mesh_count, instance_count;

  std::uint32_t expected_checksum() const {
    return packed::checksum_of(std::as_bytes(std::span(this, 1)).subspan(offsetof(Header, file_size)));
  }
};
static_assert(sizeof(Header) == packed::CheckedFile::header_bytes);

struct StoredArray {
  std::uint64_t offset = 0, count = 0;
};

/// All its levels lie at `offset`.
struct StoredTexture {
  Size size;
  std::uint64_t offset = 0;
};

struct StoredMaterial {
  Material material;  ///< without its textures
  StoredTexture texture, emissive_texture;
};

struct StoredProperty {
  std::string name;
  std::uint8_t type = 0;  ///< the index of its kind in Property::values
  StoredArray values;
  std::vector<std::string> names;
};

/// Its members are those of Mesh and of packed::PackedMesh.
struct StoredMesh {
  glm::dvec3 origin{0};
  Extent bounds;
  std::uint32_t vertex_count = 0, triangle_count = 0;
  bool colors_by_precedence = false, has_smooth_normals = false;
  StoredArray normals, normal_indices, texcoords, texcoord_indices, vertex_colors, face_colors,
      face_materials;
  StoredArray crease_normals, nodes, slabs, meshlets, locator;
  std::vector<packed::Tree> trees;
  std::vector<std::uint32_t> points_root;  ///< one, or none
  std::vector<StoredMaterial> materials;
  std::vector<StoredProperty> vertex_properties, face_properties;
};

/// The catalog is a record for each mesh, and then one for each instance.
std::string record_of(StoredMesh mesh);
std::string record_of(Instance instance);

/// Both throw FileError.
StoredMesh read_mesh_record(ByteCursor& cursor);
Instance read_instance_record(ByteCursor& cursor);

}  // namespace rastrum::io::prepared
