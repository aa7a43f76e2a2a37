#include <bit>
#include <glm/matrix.hpp>

#include "python/device_layers.hpp"
#include "python/owning_options.hpp"
#include "shade/layers.hpp"

namespace rastrum::python {
namespace {

/// With the layers that it has lent to other libraries.
class LendingRenderer : public Renderer {
 public:
  using Renderer::Renderer;
  ~LendingRenderer() { quarantine_->close(); }

  void render_each(const std::vector<Camera>& cameras, const OwningOptions& options,
                   const nb::callable& on_frame) {
    without_gil([&] {
      make_room(options);
      render(cameras, options, [&](std::size_t index, const Frame& frame) {
        if (index != 0) make_room(options);
        const nb::gil_scoped_acquire acquire;
        if (PyErr_CheckSignals() != 0) throw nb::python_error();
        on_frame(index, layers_of(frame));
      });
    });
  }

  nb::dict stack(const std::vector<Camera>& cameras, const OwningOptions& options) {
    const Frame frame = without_gil([&] {
      make_room(options);
      return render_stacked(cameras, options, [](std::size_t /*views*/) {
        const nb::gil_scoped_acquire acquire;
        if (PyErr_CheckSignals() != 0) throw nb::python_error();
      });
    });
    return layers_of(frame, cameras.size());
  }

  template <class What>
  auto find_visible(const Camera& camera, What what, const OwningOptions& options, double tolerance) {
    return to_array<bool>(
        without_gil([&] {
          return visible(camera, what, {options.cull, options.alpha_cutoff, tolerance, options.poses});
        }),
        1);
  }

 private:
  void make_room(const RenderOptions& options) const {
    if (options.memory == Memory::device) quarantine_->make_room();
  }

  nb::dict layers_of(const Frame& frame, std::optional<std::size_t> views = {}) const {
    nb::dict layers;
    for_each_layer([&](const auto& row) {
      const auto& image = frame.*row.image;
      if (image.empty()) return;
      layers[to_str(row.name)] = image.cuda_device() ? nb::cast(device_layer_of(image, views, quarantine_))
                                                     : export_image(image, views);
    });
    return layers;
  }

  std::shared_ptr<Quarantine> quarantine_ = std::make_shared<Quarantine>(device().device);
};

void bind_options(nb::module_& m) {
  nb::enum_<Mode>(m, "Mode")
      .value("surface", Mode::surface)
      .value("wireframe", Mode::wireframe)
      .value("points", Mode::points);
  nb::enum_<Cull>(m, "Cull")
      .value("none", Cull::none)
      .value("back", Cull::back)
      .value("front", Cull::front)
      .value("auto", Cull::automatic);
  nb::enum_<Space>(m, "Space").value("world", Space::world).value("camera", Space::camera);
  nb::enum_<Shading>(m, "Shading")
      .value("lit", Shading::lit)
      .value("unlit", Shading::unlit)
      .value("normals", Shading::normals)
      .value("ids", Shading::ids)
      .value("depth", Shading::depth);
  nb::enum_<Memory>(m, "Memory").value("host", Memory::host).value("device", Memory::device);
  nb::class_<OwningOptions>(m, "RenderOptions")
      .def(nb::init<>())
      .def("set_layers",
           [](OwningOptions& options, std::uint32_t flags) { options.layers = static_cast<Layer>(flags); })
      .def("set_label_from", [](OwningOptions& options,
                                const std::string& name) { options.label_from = options.label_name = name; })
      .def("set_label_values",
           [](OwningOptions& options, const Input<std::int32_t>& values) {
             options.label_values = span_of<std::int32_t>(options.label_array = values);
           })
      .def("set_poses",
           [](OwningOptions& options, const Input<double>& transforms, const Input<bool>& hidden) {
             for (const glm::dmat4& rows : span_of<glm::dmat4>(transforms))
               options.pose_list.push_back({glm::transpose(rows), hidden.data()[options.pose_list.size()]});
             options.poses = options.pose_list;
           })
      .def_rw("mode", &RenderOptions::mode)
      .def_rw("cull", &RenderOptions::cull)
      .def_rw("shading", &RenderOptions::shading)
      .def_rw("samples", &RenderOptions::samples)
      .def_rw("background", &RenderOptions::background)
      .def_rw("normal_space", &RenderOptions::normal_space)
      .def_rw("peel", &RenderOptions::peel)
      .def_rw("alpha_cutoff", &RenderOptions::alpha_cutoff)
      .def_rw("point_size", &RenderOptions::point_size)
      .def_rw("point_radius", &RenderOptions::point_radius)
      .def_rw("flat", &RenderOptions::flat)
      .def_rw("memory", &RenderOptions::memory);
  nb::dict flags;
  for_each_layer([&](const auto& row) { flags[to_str(row.name)] = static_cast<std::uint32_t>(row.flag); });
  m.attr("LAYERS") = flags;
  nb::list with_channels;
  for_each_layer([&](const auto& row) {
    using Pixel = PixelOf<decltype(row)>;
    if (numbers_in<Pixel, ChannelOf<Pixel>> != 1) with_channels.append(to_str(row.name));
  });
  m.attr("LAYERS_WITH_CHANNELS") = with_channels;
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
  bind_device_layers(module);
  nb::enum_<Elements>(module, "Elements")
      .value("vertices", Elements::vertices)
      .value("faces", Elements::faces)
      .value("texels", Elements::texels);
  const nb::class_<Renderer> base(module, "BaseRenderer");
  nb::class_<LendingRenderer, Renderer>(module, "Renderer")
      // The scene is copied while no other thread can add to it.
      .def("__init__",
           [](LendingRenderer* self, const Scene& scene, std::string_view device, int threads,
              std::size_t budget, std::uintptr_t stream) {
             without_gil([&, copy = scene] {
               new (self) LendingRenderer(
                   copy, {Device::parse(device), threads, budget, std::bit_cast<void*>(stream)});
             });
           })
      .def("render", &LendingRenderer::render_each)
      .def("stack", &LendingRenderer::stack)
      .def("visible", &LendingRenderer::find_visible<Elements>)
      .def("visible_points",
           [](LendingRenderer& renderer, const Camera& camera, const Input<double>& points,
              const OwningOptions& options, double tolerance) {
             return renderer.find_visible(camera, span_of<glm::dvec3>(points), options, tolerance);
           })
      .def("update_positions",
           [](LendingRenderer& renderer, std::size_t mesh, const Input<float>& positions) {
             without_gil([&] { renderer.update_positions(mesh, span_of<glm::vec3>(positions)); });
           })
      .def("update_positions_from_device",
           [](LendingRenderer& renderer, std::size_t mesh, const nb::ndarray<nb::ro>& positions,
              const glm::dvec3& origin) {
             const std::span values = device_positions_of(positions);
             without_gil([&] { renderer.update_positions_from_device(mesh, values, origin); });
           })
      .def("cuda_stream",
           [](const LendingRenderer& renderer) {
             return std::bit_cast<std::uintptr_t>(renderer.cuda_stream());
           })
      .def("device", [](const LendingRenderer& renderer) { return renderer.device().device.name(); })
      .def("warning", [](const LendingRenderer& renderer) { return renderer.device().warning; });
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
  bind_save<glm::vec2>(module, "save_uv");
  bind_save<bool>(module, "save_mask");
}

}  // namespace rastrum::python
