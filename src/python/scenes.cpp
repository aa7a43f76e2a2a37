#include <algorithm>

#include "python/casters.hpp"

namespace rastrum::python {
namespace {

/// Reading gives a view, and writing copies.
template <class Number, class T>
void bind_array(nb::class_<Mesh>& mesh, const char* name, std::vector<T> Mesh::*member) {
  constexpr std::size_t columns = numbers_in<T, Number>;
  mesh.def_prop_rw(
      name,
      [member](const Mesh& m) {
        return nb::ndarray<nb::numpy, const Number>((m.*member).data(), {(m.*member).size(), columns});
      },
      [member](Mesh& m, const Input<Number>& array) {
        const std::span<const T> values = span_of<T>(array);
        (m.*member).assign(values.begin(), values.end());
      },
      nb::rv_policy::reference_internal);
}

template <class T>
void set_property(Mesh& mesh, bool of_faces, const std::string& name, const Input<T>& array) {
  const std::span<const T> values = span_of<T>(array);
  (of_faces ? mesh.face_properties
            : mesh.vertex_properties)[name] = {std::vector(values.begin(), values.end())};
}

/// Each as a view of its values, which keeps the mesh alive, and its names.
nb::dict properties_of(nb::pointer_and_handle<Mesh> mesh, bool of_faces) {
  nb::dict all;
  for (const auto& [name, property] : of_faces ? mesh.p->face_properties : mesh.p->vertex_properties) {
    const auto view = [&]<class T>(const std::vector<T>& values) {
      return nb::cast(nb::ndarray<nb::numpy, const T>(values.data(), {values.size()}, mesh.h));
    };
    all[to_str(name)] = nb::make_tuple(std::visit(view, property.values), to_strs(property.names));
  }
  return all;
}

void bind_mesh(nb::module_& module) {
  nb::enum_<Wrap>(module, "Wrap")
      .value("repeat", Wrap::repeat)
      .value("clamp", Wrap::clamp)
      .value("mirror", Wrap::mirror);
  const auto copy_of = [](const Input<std::uint8_t>& texture) {
    const Image<Color> given = image_of<Color>(texture);
    Image<Color> copy(given.size());
    std::ranges::copy(given.pixels(), copy.data());
    return copy;
  };
  nb::class_<Material>(module, "Material")
      .def(nb::init<>())
      .def("set_textures",
           [copy_of](Material& m, const Input<std::uint8_t>& base, const Input<std::uint8_t>& emissive) {
             m.texture = copy_of(base);
             m.emissive_texture = copy_of(emissive);
           })
      .def_rw("color", &Material::color)
      .def_rw("wrap_u", &Material::wrap_u)
      .def_rw("wrap_v", &Material::wrap_v)
      .def_rw("magnify_nearest", &Material::magnify_nearest)
      .def_rw("uv_transform", &Material::uv_transform)
      .def_rw("alpha_cutoff", &Material::alpha_cutoff)
      .def_rw("blend", &Material::blend)
      .def_rw("transmission", &Material::transmission)
      .def_rw("single_sided", &Material::single_sided)
      .def_rw("unlit", &Material::unlit)
      .def_rw("emissive", &Material::emissive);
  nb::class_<Mesh> mesh(module, "Mesh");
  mesh.def(nb::init<>()).def_ro("origin", &Mesh::origin);
  mesh.def("set_positions", [](Mesh& m, const Input<double>& points) {
    without_gil([&] { m.set_positions(span_of<glm::dvec3>(points)); });
  });
  mesh.def("add_material", [](Mesh& m, const Material& material) { m.materials.push_back(material); });
  mesh.def("properties", &properties_of);
  mesh.def("set_property", &set_property<std::int32_t>).def("set_property", &set_property<std::int64_t>);
  mesh.def("set_property", &set_property<float>).def("set_property", &set_property<double>);
  bind_array<float>(mesh, "positions", &Mesh::positions);
  bind_array<std::uint32_t>(mesh, "triangles", &Mesh::triangles);
  bind_array<float>(mesh, "normals", &Mesh::normals);
  bind_array<float>(mesh, "texcoords", &Mesh::texcoords);
  bind_array<std::uint32_t>(mesh, "texcoord_indices", &Mesh::texcoord_indices);
  bind_array<std::uint8_t>(mesh, "vertex_colors", &Mesh::vertex_colors);
  bind_array<std::uint8_t>(mesh, "face_colors", &Mesh::face_colors);
  bind_array<std::uint32_t>(mesh, "face_materials", &Mesh::face_materials);
}

/// Returns the warnings. `source` is a copy, which other threads cannot change meanwhile.
template <class Source>
std::vector<nb::str> run_prepare(Source source,  // NOLINT(performance-unnecessary-value-param)
                                 const std::filesystem::path& output, std::size_t memory,
                                 const std::filesystem::path& temp, int threads,
                                 const std::vector<std::filesystem::path>& allowed,
                                 const glm::dmat4& transform, const nb::callable& on_progress) {
  const auto report = [&](std::string_view stage, double done) {
    const nb::gil_scoped_acquire acquire;
    if (PyErr_CheckSignals() != 0) throw nb::python_error();
    on_progress(to_str(stage), done);
  };
  return to_strs(without_gil([&] {
                   return prepare(source, output, {memory, temp, threads, allowed, transform, report});
                 }).warnings);
}

}  // namespace

void bind_scenes(nb::module_& module) {
  bind_mesh(module);
  nb::class_<Scene>(module, "Scene")
      .def(nb::init<>())
      .def("add_mesh", [](Scene& scene, Mesh& mesh) { return scene.add_mesh(std::move(mesh)); })
      .def("add_instance", &Scene::add_instance)
      .def("append", &Scene::append)
      .def("mesh_count", &Scene::mesh_count)
      .def("mesh", &Scene::mesh, nb::rv_policy::reference_internal)
      .def("triangle_count", &Scene::triangle_count)
      .def("vertex_count", &Scene::vertex_count)
      .def("bounds", &Scene::bounds)
      .def("warnings", [](const Scene& scene) { return to_strs(scene.warnings()); })
      .def("instance_count", [](const Scene& scene) { return scene.instances().size(); })
      .def("instances", [](const Scene& scene) {
        std::vector<std::pair<std::size_t, glm::dmat4>> all;
        for (const Instance& instance : scene.instances())
          all.emplace_back(instance.mesh, instance.transform);
        return all;
      });
  module.def("load_scene",
             [](const std::filesystem::path& path, const std::vector<std::filesystem::path>& allowed,
                bool textures, int threads, bool properties, bool verify) {
               return without_gil([&] {
                 return load_scene(path, {allowed, textures, threads, properties, false, verify});
               });
             });
  module.def("prepare_files", &run_prepare<std::vector<std::filesystem::path>>)
      .def("prepare_scene", &run_prepare<Scene>);
  module.def("load_image", [](const std::filesystem::path& path) {
    return export_image(without_gil([&] { return load_image(path); }));
  });
}

}  // namespace rastrum::python
