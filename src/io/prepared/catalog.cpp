// Each record is described once, by a function that passes its fields in order to a Writer or to a Reader.

#include "io/prepared/catalog.hpp"

namespace rastrum::io::prepared {
namespace {

struct RecordWriter {
  std::string bytes;

  template <class... Numbers>
  void plain(const Numbers&... numbers) {
    (bytes.append(reinterpret_cast<const char*>(&numbers), sizeof numbers), ...);
  }

  /// A truth value or an enumerator, in one byte.
  template <class T>
  void choice(T value, T /*last*/) {
    plain(static_cast<std::uint8_t>(value));
  }

  template <class List, class Each>
  void list(List& items, const Each& each) {
    plain(static_cast<std::uint32_t>(items.size()));
    for (auto& item : items) each(item);
  }
};

struct RecordReader {
  ByteCursor& cursor;

  template <class... Numbers>
  void plain(Numbers&... numbers) {
    ((numbers = cursor.read<Numbers>()), ...);
  }

  template <class T>
  void choice(T& value, T last) {
    const auto byte = cursor.read<std::uint8_t>();
    if (byte > static_cast<std::uint8_t>(last)) cursor.fail("the file is damaged: its catalog is not sound");
    value = static_cast<T>(byte);
  }

  /// It grows with what has been read, whatever its count claims.
  template <class List, class Each>
  void list(List& items, const Each& each) {
    for (auto left = cursor.read<std::uint32_t>(); left != 0; --left) {
      items.push_back({});
      each(items.back());
    }
  }
};

template <class Stream>
void pass_text(Stream& stream, std::string& text) {
  stream.list(text, [&](char& byte) { stream.plain(byte); });
}

template <class Stream>
void pass_material(Stream& stream, StoredMaterial& stored) {
  Material& m = stored.material;
  stream.plain(m.color, m.uv_transform, m.alpha_cutoff, m.transmission, m.emissive);
  for (Wrap* wrap : {&m.wrap_u, &m.wrap_v}) stream.choice(*wrap, Wrap::mirror);
  for (bool* flag : {&m.magnify_nearest, &m.blend, &m.single_sided, &m.unlit}) stream.choice(*flag, true);
  stream.plain(stored.texture, stored.emissive_texture);
}

template <class Stream>
void pass_property(Stream& stream, StoredProperty& property) {
  pass_text(stream, property.name);
  stream.choice(property.type, std::uint8_t{std::variant_size_v<decltype(Property::values)> - 1});
  stream.plain(property.values);
  stream.list(property.names, [&](std::string& name) { pass_text(stream, name); });
}

template <class Stream>
void pass_mesh(Stream& stream, StoredMesh& mesh) {
  stream.plain(mesh.origin, mesh.bounds, mesh.vertex_count, mesh.triangle_count);
  for (bool* flag : {&mesh.colors_by_precedence, &mesh.has_smooth_normals}) stream.choice(*flag, true);
  stream.plain(mesh.normals, mesh.normal_indices, mesh.texcoords, mesh.texcoord_indices, mesh.vertex_colors,
               mesh.face_colors, mesh.face_materials, mesh.crease_normals, mesh.nodes, mesh.slabs,
               mesh.meshlets, mesh.locator);
  stream.list(mesh.trees, [&](packed::Tree& tree) {
    for (bool* flag : {&tree.state.masked, &tree.state.translucent, &tree.state.single_sided})
      stream.choice(*flag, true);
    stream.plain(tree.root);
  });
  stream.list(mesh.points_root, [&](std::uint32_t& root) { stream.plain(root); });
  stream.list(mesh.materials, [&](StoredMaterial& material) { pass_material(stream, material); });
  for (auto* properties : {&mesh.vertex_properties, &mesh.face_properties})
    stream.list(*properties, [&](StoredProperty& property) { pass_property(stream, property); });
}

template <class Stream>
void pass_instance(Stream& stream, Instance& instance) {
  static_assert(sizeof instance.mesh == sizeof(std::uint64_t));
  stream.plain(instance.mesh, instance.transform);
}

}  // namespace

std::string record_of(StoredMesh mesh) {
  RecordWriter writer;
  pass_mesh(writer, mesh);
  return writer.bytes;
}

std::string record_of(Instance instance) {
  RecordWriter writer;
  pass_instance(writer, instance);
  return writer.bytes;
}

StoredMesh read_mesh_record(ByteCursor& cursor) {
  RecordReader reader{cursor};
  StoredMesh mesh;
  pass_mesh(reader, mesh);
  return mesh;
}

Instance read_instance_record(ByteCursor& cursor) {
  RecordReader reader{cursor};
  Instance instance;
  pass_instance(reader, instance);
  return instance;
}

}  // namespace rastrum::io::prepared
