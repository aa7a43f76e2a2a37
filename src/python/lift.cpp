#include <algorithm>

#include "python/owning_options.hpp"

namespace rastrum::python {
namespace {

NumberType number_type_of(nb::dlpack::dtype type, const std::string& name) {
  const nb::dlpack::dtype half{static_cast<std::uint8_t>(nb::dlpack::dtype_code::Float), 16, 1};
  // In the order of NumberType.
  const std::array known{nb::dtype<std::uint8_t>(),
                         nb::dtype<std::uint16_t>(),
                         nb::dtype<std::int32_t>(),
                         nb::dtype<std::int64_t>(),
                         half,
                         nb::dtype<float>(),
                         nb::dtype<double>()};
  const auto* found = std::find(known.begin(), known.end(), type == nb::dtype<bool>() ? known[0] : type);
  if (found == known.end())
    throw InvalidArgument(
        name + " on a CUDA device must be bool, uint8, uint16, int32, int64, float16, float32 or float64");
  return static_cast<NumberType>(found - known.begin());
}

Raster raster_of_array(const nb::ndarray<nb::ro>& array, const std::string& name) {
  if (array.ndim() != 2 && array.ndim() != 3)
    throw InvalidArgument(name + " must have the shape (H, W) or (H, W, C)");
  const auto side = [&](std::size_t axis) {
    return axis < array.ndim() ? static_cast<int>(std::min<std::size_t>(array.shape(axis), INT32_MAX)) : 1;
  };
  const auto stride = [&](std::size_t axis) -> std::ptrdiff_t {
    return side(axis) > 1 ? array.stride(axis) : 0;
  };
  if (array.size() == 0) throw InvalidArgument(name + " is empty");
  return {array.data(),
          {side(1), side(0)},
          side(2),
          number_type_of(array.dtype(), name),
          {{stride(0), stride(1), stride(2)}},
          array.device_type() == nb::device::cpu::value ? Memory::host : Memory::device};
}

}  // namespace

void bind_lift(nb::module_& module) {
  nb::enum_<Reduce>(module, "Reduce")
      .value("mean", Reduce::mean)
      .value("best", Reduce::best)
      .value("vote", Reduce::vote);
  nb::class_<LiftOptions>(module, "LiftOptions")
      .def(nb::init<>())
      .def_rw("onto", &LiftOptions::onto)
      .def_rw("reduce", &LiftOptions::reduce)
      .def_rw("srgb", &LiftOptions::srgb)
      .def_rw("texture_size", &LiftOptions::texture_size)
      .def_rw("padding", &LiftOptions::padding)
      .def_rw("material", &LiftOptions::material)
      .def_rw("cull", &LiftOptions::cull)
      .def_rw("alpha_cutoff", &LiftOptions::alpha_cutoff)
      .def_rw("point_size", &LiftOptions::point_size)
      .def_rw("point_radius", &LiftOptions::point_radius);
  nb::class_<Lift>(module, "Lift")
      .def(
          "__init__",
          [](Lift* self, Renderer& renderer, const LiftOptions& options) {
            without_gil([&] { new (self) Lift(renderer, options); });
          },
          nb::keep_alive<1, 2>())
      .def(
          "add",
          [](Lift& lift, const Camera& camera, const nb::ndarray<nb::ro>& image,
             const std::optional<nb::ndarray<nb::ro>>& weight, const OwningOptions& options) {
            const Raster values = raster_of_array(image, "image"),
                         weights = weight ? raster_of_array(*weight, "weight") : Raster();
            without_gil([&] { lift.add(camera, values, weights, options.poses); });
            return image.ndim() == 3;
          },
          nb::arg(), nb::arg(), nb::arg().none(), nb::arg())
      .def("result",
           [](const Lift& lift) {
             LiftResult result = without_gil([&] { return lift.result(); });
             return nb::make_tuple(to_array<float>(std::move(result.values), result.channels),
                                   to_array<std::int32_t>(std::move(result.labels), 1),
                                   to_array<float>(std::move(result.weights), 1));
           })
      .def("save", [](const Lift& lift, const Scene& scene, const std::filesystem::path& path) {
        without_gil([&, copy = scene] { save(lift.result(), copy, path); });
      });
}

}  // namespace rastrum::python
