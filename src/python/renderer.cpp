#include <bit>

#include "python/casters.hpp"
#include "runtime/layers.hpp"

namespace rastrum::python {
namespace {

nb::dict layers_of(const Frame& frame) {
  nb::dict layers;
  for_each_layer([&](const auto& row) {
    if (!(frame.*row.image).empty()) layers[to_str(row.name)] = export_image(frame.*row.image);
  });
  return layers;
}

void render(Renderer& renderer, const std::vector<Camera>& cameras, const RenderOptions& options,
            const nb::callable& on_frame) {
  without_gil([&] {
    renderer.render(cameras, options, [&](std::size_t index, const Frame& frame) {
      const nb::gil_scoped_acquire acquire;
      if (PyErr_CheckSignals() != 0) throw nb::python_error();
      on_frame(index, layers_of(frame));
    });
  });
}

void bind_options(nb::module_& m) {
  nb::enum_<Mode>(m, "Mode")
      .value("surface", Mode::surface)
      .value("wireframe", Mode::wireframe)
      .value("points", Mode::points);
  nb::enum_<Cull>(m, "Cull").value("none", Cull::none).value("back", Cull::back).value("front", Cull::front);
  nb::enum_<Space>(m, "Space").value("world", Space::world).value("camera", Space::camera);
  nb::enum_<Shading>(m, "Shading")
      .value("lit", Shading::lit)
      .value("unlit", Shading::unlit)
      .value("normals", Shading::normals)
      .value("ids", Shading::ids)
      .value("depth", Shading::depth);
  nb::enum_<Memory>(m, "Memory").value("host", Memory::host).value("device", Memory::device);
  nb::class_<RenderOptions>(m, "RenderOptions")
      .def(nb::init<>())
      .def("set_layers",
           [](RenderOptions& options, std::uint32_t flags) { options.layers = static_cast<Layer>(flags); })
      .def_rw("mode", &RenderOptions::mode)
      .def_rw("cull", &RenderOptions::cull)
      .def_rw("shading", &RenderOptions::shading)
      .def_rw("samples", &RenderOptions::samples)
      .def_rw("background", &RenderOptions::background)
      .def_rw("normal_space", &RenderOptions::normal_space)
      .def_rw("flat", &RenderOptions::flat)
      .def_rw("memory", &RenderOptions::memory);
  nb::dict flags;
  for_each_layer([&](const auto& row) { flags[to_str(row.name)] = static_cast<std::uint32_t>(row.flag); });
  m.attr("LAYERS") = flags;
}

template <class T>
void bind_save(nb::module_& m, const char* name) {
  m.def(name, [](const Input<ChannelOf<T>>& array, const std::filesystem::path& path, double depth_scale,
                 int jpeg_quality) {
    return without_gil([&] {
      return save(image_of<T>(array), path, {depth_scale, jpeg_quality}).overflowed;
    });
  });
}

}  // namespace

void bind_renderer(nb::module_& module) {
  bind_options(module);
  nb::class_<Renderer>(module, "Renderer")
      // The scene is copied while no other thread can add to it.
      .def("__init__",
           [](Renderer* self, const Scene& scene, std::string_view device, int threads, std::size_t budget,
              std::uintptr_t stream) {
             without_gil([&, copy = scene] {
               new (self)
                   Renderer(copy, {Device::parse(device), threads, budget, std::bit_cast<void*>(stream)});
             });
           })
      .def("render", &render)
      .def("update_positions",
           [](Renderer& renderer, std::size_t mesh, const Input<float>& positions) {
             without_gil([&] { renderer.update_positions(mesh, span_of<glm::vec3>(positions)); });
           })
      .def("device", [](const Renderer& renderer) { return renderer.device().device.name(); })
      .def("warning", [](const Renderer& renderer) { return renderer.device().warning; });
  module.def("devices", [] {
    std::vector<std::tuple<std::string, bool, std::string>> all;
    for (const DeviceInfo& info : devices())
      all.emplace_back(info.device.name(), info.available, info.description);
    return all;
  });
  module.def("interpolate", [](const Scene& scene, const Input<std::int32_t>& ids,
                               const Input<std::int32_t>& instances, const Input<float>& barycentrics,
                               const Input<float>& attributes, int channels, std::size_t mesh, float fill,
                               bool points) {
    const Frame frame{.ids = image_of<std::int32_t>(ids),
                      .instances = image_of<std::int32_t>(instances),
                      .barycentrics = image_of<glm::vec3>(barycentrics)};
    return to_array<float>(
        without_gil([&, copy = scene] {
          return interpolate(copy, frame, span_of<float>(attributes), channels, {mesh, fill, points});
        }),
        1);
  });
  bind_save<Color>(module, "save_color");
  bind_save<float>(module, "save_depth");
  bind_save<std::int32_t>(module, "save_ids");
  bind_save<glm::vec3>(module, "save_vectors");
  bind_save<bool>(module, "save_mask");
}

}  // namespace rastrum::python
