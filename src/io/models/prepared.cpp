// Opens a prepared file. That reads its header and its catalog, and nothing that grows with its meshes.

#include "device/parallel.hpp"
#include "geometry/mipmaps.hpp"
#include "io/models/formats.hpp"
#include "io/prepared/catalog.hpp"
#include "rastrum/limits.hpp"
#include "scene/mesh_copy.hpp"

namespace rastrum::io {
namespace prepared {
namespace {

using packed::CheckedFile;

Header read_file_header(const InputFile& file) {
  const std::string_view bytes = file.bytes();
  if (!bytes.starts_with(magic.substr(0, bytes.size())))
    file.fail("this is not a prepared file, or its start is damaged: `rastrum prepare` makes one");
  if (bytes.size() < sizeof(Header)) file.fail("the file is cut short within its header");
  const auto header = read_as<Header>(bytes.data());
  const bool is_intact = header.checksum == header.expected_checksum();
  if (header.version > format_version)
    file.fail("it has format version " + std::to_string(header.version) + ", and this rastrum reads up to " +
              std::to_string(format_version) + ": it needs a later rastrum, unless it is damaged");
  if (!is_intact || header.version == 0)
    file.fail("the file is damaged: its header does not match its checksum");
  if (bytes.size() != header.file_size)
    file.fail(std::string(bytes.size() < header.file_size ? "the file is cut short" : "the file is damaged") +
              ": it has " + std::to_string(bytes.size()) + " bytes, and was written with " +
              std::to_string(header.file_size));
  const std::uint64_t checked = header.checksums_offset;
  if (checked < sizeof header + CheckedFile::padding || checked > bytes.size() ||
      checked % sizeof(std::uint32_t) != 0 ||
      bytes.size() - checked != divide_up(checked, CheckedFile::block_bytes) * sizeof(std::uint32_t))
    file.fail("the file is damaged: its header does not fit its size");
  return header;
}

std::shared_ptr<const CheckedFile> open_checked(const InputFile& file, const Header& header) {
  std::shared_ptr<const void> bytes = file.mapping();
  if (!bytes) {
    // What was unpacked, or is the caller's, may be neither aligned nor there for long.
    std::shared_ptr<void> copy = allocate_host(file.bytes().size());
    std::memcpy(copy.get(), file.bytes().data(), file.bytes().size());
    bytes = std::move(copy);
  }
  const std::span checked(static_cast<const std::byte*>(bytes.get()), header.checksums_offset);
  const std::span checksums(reinterpret_cast<const std::uint32_t*>(checked.data() + checked.size()),
                            divide_up(checked.size(), CheckedFile::block_bytes));
  return std::make_shared<const CheckedFile>(file.path(), checked, checksums, std::move(bytes));
}

/// Turns the catalog's records into views of the file.
class MeshOpener {
 public:
  MeshOpener(std::shared_ptr<const CheckedFile> file, const LoadOptions& options)
      : file_(std::move(file)), options_(options) {}

  void add(const StoredMesh& stored, Scene& scene) const {
    const auto geometry = std::make_shared<const packed::PackedMesh>(open_geometry(stored));
    MeshView view{.origin = stored.origin, .owner = geometry};
    view.arrays.positions.size = stored.vertex_count;
    view.arrays.triangles.size = stored.triangle_count;
    view.arrays.colors_by_precedence = stored.colors_by_precedence;
    view.arrays.packed = geometry.get();
    for_each_attribute(view.arrays, stored, [&](auto& array, StoredArray at) { point(array, at); });
    point(view.arrays.crease_normals, stored.crease_normals);
    for (const StoredMaterial& material : stored.materials) view.materials.push_back(open_material(material));
    if (options_.properties) {
      view.vertex_properties = open_properties(stored.vertex_properties);
      view.face_properties = open_properties(stored.face_properties);
    }
    const auto [low, high] = stored.bounds;
    require(stored.bounds.empty() ||
            (is_finite(low) && is_finite(high) && low.y <= high.y && low.z <= high.z));
    SceneViews::add_packed(
        scene, std::move(view),
        stored.bounds.empty() ? Bounds{} : Bounds{{low.x, low.y, low.z}, {high.x, high.y, high.z}});
  }

 private:
  void require(bool is_sound) const {
    if (!is_sound) file_->fail("its catalog is not sound");
  }

  template <class T>
  void point(rules::Array<T>& array, StoredArray at) const {
    require(at.offset % 4 == 0);
    if (at.count != 0) array = file_->array_at<T>(at.offset, at.count);
  }

  packed::PackedMesh open_geometry(const StoredMesh& stored) const {
    packed::PackedMesh mesh{.file = file_,
                            .vertex_count = stored.vertex_count,
                            .triangle_count = stored.triangle_count,
                            .trees = stored.trees,
                            .has_smooth_normals = stored.has_smooth_normals};
    point(mesh.nodes, stored.nodes);
    point(mesh.slabs, stored.slabs);
    point(mesh.meshlets, stored.meshlets);
    point(mesh.locator, stored.locator);
    if (!stored.points_root.empty()) mesh.points_root = stored.points_root[0];
    // No count can then claim more memory than a multiple of the file's size.
    const bool has_triangles = mesh.triangle_count != 0;
    require(mesh.locator.size == divide_up(mesh.triangle_count, packed::LocatorBlock::triangles) &&
            mesh.vertex_count <= mesh.meshlets.size * packed::RunList::most_values);
    require(mesh.trees.empty() != has_triangles &&
            (!has_triangles || (mesh.slabs.size == mesh.nodes.size && mesh.vertex_count != 0)));
    for (const packed::Tree& tree : mesh.trees)
      require(!stored.materials.empty() || tree.state == RasterState{});
    return mesh;
  }

  Image<Color> open_texture(const StoredTexture& texture) const {
    if (texture.size == Size{}) return {};
    const auto [width, height] = texture.size;
    require(std::min(width, height) >= 1 && std::max(width, height) <= limits::texture_side);
    rules::Array<Color> texels;
    point(texels, {texture.offset, mipmap_texels(texture.size)});
    // An Image has no read-only form. Scene::mesh() says that these cannot be written to.
    return {texture.size, std::shared_ptr<Color>(file_, const_cast<Color*>(texels.data))};
  }

  Material open_material(const StoredMaterial& stored) const {
    Material material = stored.material;
    if (options_.textures || material.blend || material.alpha_cutoff > 0)
      material.texture = open_texture(stored.texture);
    if (options_.textures) material.emissive_texture = open_texture(stored.emissive_texture);
    return material;
  }

  PropertyViews open_properties(const std::vector<StoredProperty>& stored) const {
    using Values = decltype(PropertyView::values);
    static const std::array<Values, std::variant_size_v<Values>> types{
        rules::Array<std::int32_t>(), rules::Array<std::int64_t>(), rules::Array<float>(),
        rules::Array<double>()};
    PropertyViews views;
    for (const StoredProperty& property : stored) {
      PropertyView& view = views[property.name] = {types[property.type], property.names};
      std::visit([&](auto& values) { point(values, property.values); }, view.values);
    }
    return views;
  }

  std::shared_ptr<const CheckedFile> file_;
  const LoadOptions& options_;
};

void verify_scene(const CheckedFile& file, const Scene& scene) {
  file.check_everything();
  for (std::size_t m = 0; m < scene.mesh_count(); ++m) {
    const MeshView& mesh = SceneViews::of(scene, m);
    check_attributes(mesh);
    check_meshlets(*mesh.arrays.packed);
  }
}

}  // namespace
}  // namespace prepared

bool is_prepared_file(const Signature& start) { return start.bytes.starts_with(prepared::magic); }

Scene read_prepared(Reading& reading) {
  const prepared::Header header = prepared::read_file_header(reading.file());
  const auto file = prepared::open_checked(reading.file(), header);
  const rules::Array<char> bytes = file->array_at<char>(header.catalog_offset, header.catalog_size);
  file->check_all(bytes);
  const InputFile catalog(reading.file().path(), {bytes.data, bytes.size});
  ByteCursor cursor(catalog, bytes.data);
  const prepared::MeshOpener opener(file, reading.options());
  Scene scene;
  for (std::uint64_t m = 0; m < header.mesh_count; ++m) opener.add(prepared::read_mesh_record(cursor), scene);
  for (std::uint64_t i = 0; i < header.instance_count; ++i) {
    const Instance instance = prepared::read_instance_record(cursor);
    scene.add_instance(instance.mesh, instance.transform);
  }
  if (reading.options().verify) prepared::verify_scene(*file, scene);
  return scene;
}

}  // namespace rastrum::io
