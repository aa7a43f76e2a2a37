#include <algorithm>
#include <cmath>

#include "python/casters.hpp"
#include "raster/lens_models.hpp"

namespace rastrum::python {
namespace {

template <class From, class Map>
auto map_points(const Input<double>& points, const Map& map) {
  using To = decltype(map(From{}));
  const std::span<const From> from = span_of<From>(points);
  std::vector<To> to(from.size());
  without_gil([&] { std::ranges::transform(from, to.begin(), map); });
  return to_array<double>(std::move(to), To::length());
}

void bind_projection(nb::module_& m) {
  nb::enum_<ClipDepth>(m, "ClipDepth")
      .value("minus_one_to_one", ClipDepth::minus_one_to_one)
      .value("zero_to_one", ClipDepth::zero_to_one)
      .value("one_to_minus_one", ClipDepth::one_to_minus_one)
      .value("one_to_zero", ClipDepth::one_to_zero);
  nb::enum_<DepthFormat>(m, "DepthFormat")
      .value("unorm16", DepthFormat::unorm16)
      .value("unorm24", DepthFormat::unorm24)
      .value("float32", DepthFormat::float32);
  m.def("frustum", nb::overload_cast<double, double, double, double, double, double, ClipDepth>(&frustum));
  m.def("perspective", &perspective)
      .def("perspective_horizontal", &perspective_horizontal)
      .def("orthographic", &orthographic)
      .def("look_at", &look_at);
  m.def("distance_from_ndc", &distance_from_ndc).def("depth_resolution", &depth_resolution);
  m.def("project_to_clip", [](const glm::dmat4& matrix, const Input<double>& points) {
    return map_points<glm::dvec3>(points, [&](const glm::dvec3& p) { return project_to_clip(matrix, p); });
  });
  m.def("unproject_from_clip", [](const glm::dmat4& matrix, const Input<double>& points) {
    return map_points<glm::dvec4>(points,
                                  [&](const glm::dvec4& p) { return unproject_from_clip(matrix, p); });
  });
  // To pixels if there is a size, else to NDC.
  m.def(
      "project",
      [](const glm::dmat4& matrix, const Input<double>& points, const std::optional<Size>& size) {
        return map_points<glm::dvec3>(points, [&](const glm::dvec3& p) {
          return size ? project_to_pixel(matrix, *size, p) : project_to_ndc(matrix, p);
        });
      },
      nb::arg(), nb::arg(), nb::arg().none());
  m.def(
      "unproject",
      [](const glm::dmat4& matrix, const Input<double>& points, const std::optional<Size>& size) {
        return map_points<glm::dvec3>(points, [&](const glm::dvec3& p) {
          return size ? unproject_from_pixel(matrix, *size, p) : unproject_from_ndc(matrix, p);
        });
      },
      nb::arg(), nb::arg(), nb::arg().none());
  m.def("project_bounds", [](const glm::dmat4& matrix, Size size, const Bounds& box, ClipDepth depth) {
    const ScreenRect rect = project_bounds(matrix, size, box, depth);
    return rect.visible ? std::optional(glm::dvec4(rect.min, rect.max)) : std::nullopt;
  });
}

void bind_lens(nb::module_& m) {
  nb::enum_<LensModel> models(m, "LensModel");
  for_each_lens_model([&](LensModel model, const LensModelRow& row) { models.value(row.name, model); });
  nb::class_<Lens>(m, "Lens")
      .def(nb::init<>())
      .def_rw("model", &Lens::model)
      .def_rw("radial", &Lens::radial)
      .def_rw("divisor", &Lens::divisor)
      .def_rw("tangential", &Lens::tangential)
      .def_rw("prism", &Lens::prism)
      .def_rw("omega", &Lens::omega)
      .def_rw("high_radial", &Lens::high_radial)
      .def_rw("sequential", &Lens::sequential)
      .def_rw("kappa", &Lens::kappa)
      .def_rw("alpha", &Lens::alpha)
      .def_rw("beta", &Lens::beta)
      .def_static("opencv", [](const std::vector<double>& c, bool fisheye) {
        return fisheye ? Lens::opencv_fisheye(c) : Lens::opencv(c);
      });
}

void bind_camera_files(nb::module_& m) {
  nb::enum_<Sensor>(m, "Sensor")
      .value("auto", Sensor::automatic)
      .value("color", Sensor::color)
      .value("depth", Sensor::depth);
  m.def(
      "load_cameras",
      [](const std::filesystem::path& path, std::optional<Size> size, std::optional<double> center, bool undo,
         const std::optional<Camera>& calibration, Sensor sensor) {
        CameraSet set = without_gil([&] {
          return load_cameras(path, {size, center, undo, calibration, sensor});
        });
        return std::tuple(std::move(set.cameras), to_strs(set.names), to_strs(set.warnings),
                          set.applied_transform, std::move(set.depth_scales));
      },
      nb::arg(), nb::arg().none(), nb::arg().none(), nb::arg(), nb::arg().none(), nb::arg());
  m.def("load_intrinsics", &load_intrinsics);
  m.def("load_transform", [](const std::filesystem::path& path, const glm::dmat4& applied) {
    return load_transform(path, {.applied_transform = applied});
  });
  m.def("load_object_poses", [](const std::filesystem::path& path, const std::vector<Camera>& cameras,
                                const std::vector<std::string>& names) {
    std::vector<std::vector<std::tuple<int, glm::dmat4>>> all;
    for (const auto& objects : without_gil([&] { return load_object_poses(path, {cameras, names}); })) {
      all.emplace_back();
      for (const ObjectPose& pose : objects) all.back().emplace_back(pose.object, pose.transform);
    }
    return all;
  });
}

}  // namespace

void bind_cameras(nb::module_& module) {
  bind_projection(module);
  bind_lens(module);
  static const glm::dvec3 nowhere(std::nan(""));
  nb::class_<Camera>(module, "Camera")
      .def_static("perspective", &Camera::perspective)
      .def_static("perspective_horizontal", &Camera::perspective_horizontal)
      .def_static("frustum", &Camera::frustum)
      .def_static("orthographic", &Camera::orthographic)
      .def_static("equirectangular", &Camera::equirectangular)
      .def_static("from_intrinsics", &Camera::from_intrinsics)
      .def_static("from_opencv", &Camera::from_opencv)
      .def_static("from_colmap",
                  [](Size size, std::string_view model, const std::vector<double>& p) {
                    return Camera::from_colmap(size, model, p);
                  })
      .def("look_at", &Camera::look_at)
      .def("with_opengl_pose", &Camera::with_opengl_pose)
      .def("with_opencv_extrinsics", &Camera::with_opencv_extrinsics)
      .def("with_range", &Camera::with_range)
      .def("scaled", &Camera::scaled)
      .def("resized", &Camera::resized)
      .def("undistorted", &Camera::undistorted)
      .def("size", &Camera::size)
      .def("is_orthographic", &Camera::is_orthographic)
      .def("is_panoramic", &Camera::is_panoramic)
      .def("near", &Camera::near)
      .def("far", &Camera::far)
      .def("lens", &Camera::lens, nb::rv_policy::copy)
      .def("intrinsics", &Camera::intrinsics)
      .def("view_matrix", &Camera::view_matrix)
      .def("projection_matrix", &Camera::projection_matrix)
      .def("project",
           [](const Camera& camera, const Input<double>& points) {
             return map_points<glm::dvec3>(
                 points, [&](const glm::dvec3& p) { return camera.project(p).value_or(nowhere); });
           })
      .def("ray",
           [](const Camera& camera, const Input<double>& positions) {
             return map_points<glm::dvec2>(
                 positions, [&](const glm::dvec2& p) { return camera.ray(p).value_or(nowhere); });
           })
      .def("unproject", [](const Camera& camera, const Input<double>& points) {
        return map_points<glm::dvec3>(
            points, [&](const glm::dvec3& p) { return camera.unproject(p, p.z).value_or(nowhere); });
      });
  module.def("frame_scene", &frame_scene);
  module.def("turntable",
             nb::overload_cast<const Camera&, int, const glm::dvec3&, const glm::dvec3&>(&turntable));
  module.def("turntable_around",
             nb::overload_cast<const Camera&, int, const Scene&, const glm::dvec3&>(&turntable));
  bind_camera_files(module);
  module.def("depth_to_points", [](const Camera& camera, const Input<float>& depth) {
    return to_array<double>(without_gil([&] { return depth_to_points(camera, image_of<float>(depth)); }), 3);
  });
}

}  // namespace rastrum::python
