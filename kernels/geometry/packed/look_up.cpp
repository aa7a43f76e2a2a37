#include "geometry/packed/look_up.hpp"

#include "geometry/packed/packed_mesh.hpp"

// Highway includes this file again for each target.
#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "geometry/packed/look_up.cpp"
#include <hwy/foreach_target.h>

#include "geometry/packed/unpack-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace rastrum::packed::HWY_NAMESPACE {

using namespace rastrum::HWY_NAMESPACE;
using rules::MeshArrays;

/// Checks the blocks of a mesh's attributes, and the indices from one of their arrays into another.
class AttributeCheck {
 public:
  explicit AttributeCheck(const MeshArrays& mesh) : mesh_(mesh), file_(*mesh.packed->file) {}

  bool is_needed() const {
    return !mesh_.normals.empty() || !mesh_.texcoords.empty() || !mesh_.vertex_colors.empty() ||
           !mesh_.face_colors.empty() || !mesh_.face_materials.empty() || !mesh_.labels.empty();
  }

  void vertex(std::uint32_t number) const {
    if (mesh_.normal_indices.empty()) value(mesh_.normals, number);
    if (mesh_.texcoord_indices.empty()) value(mesh_.texcoords, number);
    value(mesh_.vertex_colors, number);
    if (mesh_.labelled == rules::Labelled::vertices) value(mesh_.labels, number);
  }

  void triangle(std::uint32_t id) const {
    by_corner(mesh_.normals, mesh_.normal_indices, id);
    by_corner(mesh_.texcoords, mesh_.texcoord_indices, id);
    value(mesh_.face_colors, id);
    if (mesh_.labelled == rules::Labelled::faces) value(mesh_.labels, id);
    if (!mesh_.materials.empty() && !mesh_.face_materials.empty())
      require(file_.checked(mesh_.face_materials[id]) < mesh_.materials.size);
  }

  /// The list of normals at a vertex on a crease.
  void creases(std::uint32_t first) const {
    for (std::size_t index = first;; ++index) {
      require(index < mesh_.crease_normals.size && index - first < rules::most_crease_normals);
      if ((file_.checked(mesh_.crease_normals[index]) & rules::last_normal_bit) != 0) return;
    }
  }

 private:
  void require(bool is_within) const {
    if (!is_within) file_.fail("an index is out of range");
  }

  template <class T>
  void value(rules::Array<T> values, std::uint32_t index) const {
    if (!values.empty()) file_.checked(values[index]);
  }

  template <class T>
  void by_corner(rules::Array<T> values, rules::Array<rules::Corners> indices, std::uint32_t id) const {
    if (indices.empty()) return;
    const rules::Corners corners = file_.checked(indices[id]);
    for (const std::uint32_t index : {corners.x, corners.y, corners.z}) {
      require(index < values.size);
      value(values, index);
    }
  }

  const MeshArrays& mesh_;
  const CheckedFile& file_;
};

/// A meshlet as shading reads it: a vertex or a triangle is one load.
struct alignas(64) UnpackedMeshlet {
  /// The bits of x, y and z, and the smooth normal's word.
  std::array<Quad, meshlet_shape.vertices> vertices{};
  std::array<std::int32_t, meshlet_shape.triangles> triangles{};  ///< three corners, a byte each
  std::uint32_t triangle_count = 0;  ///< here too, since the meshlet's own bytes have mostly left the cache
  std::optional<PackedMeshlet> packed;
};

/// Where each vertex lies in UnpackedMeshlet::vertices.
constexpr auto vertex_places = [] {
  std::array<std::uint8_t, meshlet_shape.vertices> places{};
  for (std::size_t v = 0; v < places.size(); ++v)
    places[v] = static_cast<std::uint8_t>(v - v % lanes + transposed_place(v % lanes));
  return places;
}();

HWY_INLINE void check_creases(const MeshArrays& arrays, const std::uint32_t* words, int count) {
  for (int first = 0; first < count; first += lanes) {
    const Mask creased =
        both(first_lanes(count - first), less(BitCast(di, LoadU(du, words + first)), Zero(di)));
    for_each_lane(lane_bits(creased), [&](int lane) {
      AttributeCheck(arrays).creases(words[first + lane] & ~rules::creased_bit);
    });
  }
}

[[gnu::flatten]] HWY_NOINLINE void unpack_for_shading(const MeshArrays& arrays, std::uint64_t index,
                                                      UnpackedMeshlet& out) {
  const PackedMesh& mesh = *arrays.packed;
  const PackedMeshlet meshlet = mesh.meshlet(mesh.entry(index));
  const auto vertices = static_cast<int>(meshlet.vertex_count()),
             triangles = static_cast<int>(meshlet.triangle_count());
  if (triangles == 0) mesh.refuse_meshlet();
  out.packed = meshlet;
  out.triangle_count = triangles;
  std::array<float, 3 * meshlet_shape.vertices + lanes> positions;
  std::array<std::uint32_t, meshlet_shape.vertices> words;
  std::array<std::uint8_t, 3 * meshlet_shape.triangles + 2 * sizeof(Ints)> corners;
  unpack_positions(meshlet, positions.data());
  unpack_corners(meshlet, corners.data());
  if (mesh.has_smooth_normals) {
    unpack_smooth_words(meshlet, words.data());
    check_creases(arrays, words.data(), vertices);
  } else {
    words.fill(rules::no_normal);
  }
  for (int v = 0; v < vertices; v += lanes) {
    const auto along = [&](int axis) HWY_ATTR { return bits_of(LoadU(df, &positions[axis * vertices + v])); };
    store_transposed({along(0), along(1), along(2), BitCast(di, LoadU(du, &words[v]))}, &out.vertices[v]);
  }
  for (int t = 0; t < triangles; t += lanes) {
    const auto corner = [&](int k) HWY_ATTR {
      return shift_left(lesser(load_bytes(&corners[k * triangles + t]), splat(vertices - 1)), 8 * k);
    };
    Store(corner(0) | corner(1) | corner(2), di, &out.triangles[t]);
  }
}

/// The last meshlets that one thread has unpacked, in a ring. A meshlet mostly shows in several pixels of a
/// row, and again in the next rows.
class RecentMeshlets {
 public:
  HWY_INLINE bool has(const PackedMesh& mesh, std::uint64_t index) const {
    // One that the next few would overwrite counts as gone.
    const Tag& tag = tags_[hash_of(index)];
    return tag.index == index && tag.serial == mesh.serial && turn_ - tag.turn + lanes <= capacity;
  }

  /// It lasts for as many calls as a vector has lanes.
  HWY_INLINE const UnpackedMeshlet& get(const MeshArrays& arrays, std::uint64_t index) {
    Tag& tag = tags_[hash_of(index)];
    if (!has(*arrays.packed, index)) {
      const std::uint64_t turn = turn_++;
      unpack_for_shading(arrays, index, ring_[turn % capacity]);
      tag = {arrays.packed->serial, index, turn};
    }
    return ring_[tag.turn % capacity];
  }

 private:
  static constexpr std::size_t capacity = 128;
  static constexpr int hash_bits = 9;

  struct Tag {
    std::uint64_t serial = 0, index = 0;  ///< of the mesh, and of the meshlet in it
    std::uint64_t turn = 0;               ///< how many had been unpacked before it
  };

  static std::size_t hash_of(std::uint64_t index) {
    return static_cast<std::uint32_t>(index) * 0x9E3779B1U >> (32 - hash_bits);
  }

  std::vector<Tag> tags_{std::size_t{1} << hash_bits};
  std::vector<UnpackedMeshlet> ring_{capacity};
  std::uint64_t turn_ = 0;
};

/// If this were inlined, the compiler would ask the C library for the thread's storage at every use.
HWY_NOINLINE RecentMeshlets& meshlets_of_this_thread() {
  static thread_local RecentMeshlets recent;
  return recent;
}

/// Each step goes over all triangles, and prefetches what the next one reads, so that their waits for memory
/// overlap.
HWY_INLINE void find_places(const PackedMesh& mesh, rules::Array<std::int32_t> ids, std::uint64_t* places) {
  for (std::size_t i = 0; i < ids.size; ++i)
    __builtin_prefetch(&mesh.locator[mesh.checked_id(ids[i]) / LocatorBlock::triangles]);
  std::array<LocatorField, most_looked_up> fields;
  for (std::size_t i = 0; i < ids.size; ++i) {
    fields[i] = mesh.field_of(ids[i]);
    __builtin_prefetch(mesh.file->address_of(fields[i].offset));
  }
  for (std::size_t i = 0; i < ids.size; ++i) {
    places[i] = mesh.place_in(fields[i]);
    __builtin_prefetch(mesh.meshlets.data +
                       std::min<std::uint64_t>(places[i] / places_a_meshlet, mesh.meshlets.size));
  }
}

HWY_INLINE void prefetch_meshlet(const PackedMesh& mesh, std::uint64_t index) {
  const MeshletEntry entry = mesh.entry(index);
  const std::byte* bytes = mesh.file->address_of(entry.offset);
  for (std::size_t i = 0; i < entry.size + 63U; i += 64) __builtin_prefetch(bytes + i);
}

/// A vector of triangles in their meshlets.
struct FoundTriangles {
  std::array<const UnpackedMeshlet*, lanes> meshlets;
  std::array<std::uint32_t, lanes> triangles;
  std::array<std::array<std::uint8_t, 4>, lanes> corners;
};

/// The vertices' numbers serve only to find attributes, whose blocks are checked on the way.
[[gnu::flatten]] HWY_NOINLINE void number_corners(const MeshArrays& arrays, const FoundTriangles& found,
                                                  rules::Array<std::int32_t> ids, std::size_t first,
                                                  rules::WordColumns facets) {
  const AttributeCheck check(arrays);
  for (std::size_t lane = 0; lane < ids.size; ++lane) {
    check.triangle(ids[lane]);
    for (std::uint32_t k = 0; k < 3; ++k) {
      const std::uint32_t number =
          found.meshlets[lane]->packed->number(found.triangles[lane], k, found.corners[lane][k]);
      check.vertex(arrays.packed->checked_number(number));
      facets.set(k, first + lane, number);
    }
  }
}

HWY_INLINE void store_column(rules::WordColumns columns, std::size_t column, std::size_t first, Ints words,
                             std::size_t count) {
  store_first(words, static_cast<int>(count),
              static_cast<std::int32_t*>(columns.words) + column * columns.length + first);
}

[[gnu::flatten]] void look_up_triangles(const MeshArrays& arrays, rules::Array<std::int32_t> ids,
                                        rules::WordColumns facets, rules::WordColumns smooth_words) {
  assert(ids.size >= 1 && ids.size <= most_looked_up);
  RecentMeshlets& recent = meshlets_of_this_thread();
  const PackedMesh& mesh = *arrays.packed;
  const bool has_attributes = AttributeCheck(arrays).is_needed();
  std::array<std::uint64_t, most_looked_up> places;
  find_places(mesh, ids, places.data());

  constexpr std::size_t ahead = 8;
  std::uint64_t prefetched = UINT64_MAX;
  for (std::size_t first = 0; first < ids.size; first += lanes) {
    // Find a vector of triangles. Where there are fewer, the last stands in for the rest.
    const std::size_t count = std::min<std::size_t>(lanes, ids.size - first);
    FoundTriangles found;
    for (std::size_t lane = 0; lane < lanes; ++lane) {
      const std::uint64_t place = places[std::min(first + lane, ids.size - 1)],
                          later = places[std::min(first + lane + ahead, ids.size - 1)] / places_a_meshlet;
      if (!recent.has(mesh, later) && std::exchange(prefetched, later) != later)
        prefetch_meshlet(mesh, later);
      const UnpackedMeshlet& meshlet =
          *(found.meshlets[lane] = &recent.get(arrays, place / places_a_meshlet));
      const std::uint32_t triangle = found.triangles[lane] = place % places_a_meshlet;
      if (triangle >= meshlet.triangle_count) mesh.refuse_meshlet();
      std::memcpy(&found.corners[lane], &meshlet.triangles[triangle], sizeof(std::int32_t));
    }
    // Load their corners.
    for (std::size_t k = 0; k < 3; ++k) {
      const std::array<Ints, 4> words = load_transposed([&](int lane) HWY_ATTR RASTRUM_INLINE {
        return found.meshlets[lane]->vertices[vertex_places[found.corners[lane][k]]].data();
      });
      store_column(facets, k, first, Zero(di), count);
      for (std::size_t axis = 0; axis < 3; ++axis)
        store_column(facets, 3 + 3 * k + axis, first, words[axis], count);
      store_column(smooth_words, k, first, words[3], count);
    }
    if (has_attributes) number_corners(arrays, found, {ids.data + first, count}, first, facets);
  }
}

void check_points(const MeshArrays& mesh, rules::Array<std::int32_t> numbers) {
  const AttributeCheck check(mesh);
  for (std::size_t i = 0; i < numbers.size; ++i) check.vertex(mesh.packed->checked_number(numbers[i]));
}

}  // namespace rastrum::packed::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace rastrum::packed {

HWY_EXPORT(look_up_triangles);
HWY_EXPORT(check_points);

void look_up_triangles(const rules::MeshArrays& mesh, rules::Array<std::int32_t> ids,
                       rules::WordColumns facets, rules::WordColumns smooth_words) {
  HWY_DYNAMIC_DISPATCH(look_up_triangles)(mesh, ids, facets, smooth_words);
}

void check_points(const rules::MeshArrays& mesh, rules::Array<std::int32_t> numbers) {
  HWY_DYNAMIC_DISPATCH(check_points)(mesh, numbers);
}

void check_texels(const rules::Texture& texture, rules::Array<std::int32_t> indices) {
  texture.file->check_each(texture.texels, indices);
}

}  // namespace rastrum::packed
#endif
