// The differentiable operations, on addresses and shapes. rastrum/_operations.py keeps the arrays alive.

#include "python/device_layers.hpp"

/// From (address, shape), or None.
template <class T>
struct nanobind::detail::type_caster<rastrum::ops::Tensor<T>> {
  using Plain = std::optional<std::pair<std::uintptr_t, std::vector<std::int64_t>>>;
  NB_TYPE_CASTER(rastrum::ops::Tensor<T>, make_caster<Plain>::Name)

  template <class Flags>
  bool from_python(handle source, Flags flags, cleanup_list* cleanup) noexcept {
    make_caster<Plain> plain;
    if (!plain.from_python(source, flags, cleanup)) return false;
    if (plain.value) value = {std::bit_cast<T*>(plain.value->first), std::move(plain.value->second)};
    return true;
  }
};

namespace rastrum::python {
namespace {

using ops::Context;

/// A method that takes all its arguments as one tuple, in which any array may be None.
template <class... Arguments>
auto packed(void (Context::*method)(Arguments...)) {
  return [method](Context& context, const std::tuple<std::decay_t<Arguments>...>& arguments) {
    without_gil([&] { std::apply([&](const auto&... each) { (context.*method)(each...); }, arguments); });
  };
}

/// Likewise for the members of a struct.
template <class Struct, class... Members>
void bind_struct(nb::module_& module, const char* name) {
  nb::class_<Struct>(module, name).def("__init__", [](Struct* self, const std::tuple<Members...>& members) {
    std::apply([&](const auto&... each) { new (self) Struct{each...}; }, members);
  });
}

nb::dlpack::dtype dtype_of(bool is_integer) {
  return is_integer ? nb::dtype<std::int32_t>() : nb::dtype<float>();
}

std::size_t bytes_of(const std::vector<std::size_t>& shape) {
  std::size_t bytes = sizeof(float);
  for (const std::size_t side : shape) {
    if (__builtin_mul_overflow(bytes, side, &bytes) || bytes >> 48 != 0) throw std::bad_alloc();
  }
  return bytes;
}

/// Returns the array itself, which keeps its producer's memory, and its address and shape.
nb::tuple view_on_device(const nb::ndarray<nb::ro>& array, const std::string& name, bool is_integer) {
  if (array.dtype() != dtype_of(is_integer))
    throw nb::type_error((name + " must be " + (is_integer ? "int32" : "float32")).c_str());
  std::vector<std::int64_t> shape(array.shape_ptr(), array.shape_ptr() + array.ndim());
  std::int64_t step = 1;
  for (std::size_t axis = shape.size(); axis-- > 0 && array.size() != 0; step *= shape[axis]) {
    if (shape[axis] > 1 && array.stride(axis) != step)
      throw InvalidArgument(name + " on a CUDA device must be contiguous");
  }
  return nb::make_tuple(keep(array), std::bit_cast<std::uintptr_t>(array.data()), shape);
}

void bind_arguments(nb::module_& module) {
  nb::enum_<ops::Filter>(module, "Filter")
      .value("nearest", ops::Filter::nearest)
      .value("linear", ops::Filter::linear)
      .value("linear-mipmap-nearest", ops::Filter::linear_mipmap_nearest)
      .value("linear-mipmap-linear", ops::Filter::linear_mipmap_linear);
  nb::enum_<ops::Boundary>(module, "Boundary")
      .value("wrap", ops::Boundary::wrap)
      .value("clamp", ops::Boundary::clamp)
      .value("zero", ops::Boundary::zero)
      .value("cube", ops::Boundary::cube);
  bind_struct<ops::Rasterization, ops::Input, ops::Indices, std::optional<std::vector<ops::Range>>,
              ops::Input>(module, "Rasterization");
  bind_struct<ops::Interpolation, ops::Input, ops::Input, ops::Indices, ops::Input,
              std::vector<std::int32_t>>(module, "Interpolation");
  bind_struct<ops::Sampling, std::vector<ops::Input>, ops::Input, ops::Input, ops::Input, ops::Filter,
              ops::Boundary>(module, "Sampling");
  bind_struct<ops::SamplingGradients, std::vector<ops::Output>, ops::Output, ops::Output, ops::Output>(
      module, "SamplingGradients");
  bind_struct<ops::Antialiasing, ops::Input, ops::Input, ops::Input, ops::Indices>(module, "Antialiasing");
}

/// Keeps an object for as long as some copy of the result lives, whichever thread drops the last.
std::shared_ptr<nb::object> shared(nb::object object) {
  return {new nb::object(std::move(object)), [](nb::object* own) {
            const nb::gil_scoped_acquire gil;
            delete own;
          }};
}

/// `lend(bytes)` returns the owner of some device memory, and its address.
auto scratch_from(const nb::object& lend) {
  return [lender = shared(lend)](std::size_t bytes) -> std::shared_ptr<void> {
    const nb::gil_scoped_acquire gil;
    auto [owner, address] = nb::cast<std::pair<nb::object, std::uintptr_t>>((*lender)(bytes));
    return {shared(std::move(owner)), std::bit_cast<void*>(address)};
  };
}

/// With the quarantine of the device arrays that it has handed out.
struct PythonContext : Context {
  explicit PythonContext(const ops::ContextOptions& options) : Context(options) {}

  std::shared_ptr<Quarantine> quarantine = std::make_shared<Quarantine>(device().device);
};

}  // namespace

void bind_ops(nb::module_& module) {
  bind_arguments(module);
  module.def("view_on_device", view_on_device);
  nb::class_<Context>(module, "Operations")
      .def("rasterize", packed(&Context::rasterize))
      .def("rasterize_backward", packed(&Context::rasterize_backward))
      .def("interpolate", packed(&Context::interpolate))
      .def("interpolate_backward", packed(&Context::interpolate_backward))
      .def("texture", packed(&Context::texture))
      .def("texture_backward", packed(&Context::texture_backward))
      .def("downsample", packed(&Context::downsample))
      .def("downsample_backward", packed(&Context::downsample_backward))
      .def("find_topology", packed(&Context::find_topology))
      .def("antialias", packed(&Context::antialias))
      .def("antialias_backward", packed(&Context::antialias_backward))
      .def("wait", [](Context& context) { without_gil([&] { context.wait(); }); })
      .def("cuda_stream",
           [](const Context& context) { return std::bit_cast<std::uintptr_t>(context.cuda_stream()); });
  nb::class_<PythonContext, Context>(module, "Context")
      .def(
          "__init__",
          [](PythonContext* self, std::string_view device, int threads, std::uintptr_t stream,
             const nb::object& lend) {
            ops::ContextOptions options{Device::parse(device), threads, std::bit_cast<void*>(stream)};
            if (!lend.is_none()) options.allocate_scratch = scratch_from(lend);
            without_gil([&] { new (self) PythonContext(options); });
          },
          nb::arg("device"), nb::arg("threads"), nb::arg("stream"),
          nb::arg("lend_scratch").none() = nb::none())
      .def("host_array",
           [](PythonContext& context, const std::vector<std::size_t>& shape, bool is_integer) {
             const std::shared_ptr<void> memory = context.allocate(bytes_of(shape));
             return nb::ndarray<nb::numpy>(memory.get(), shape.size(), shape.data(), keep(memory), nullptr,
                                           dtype_of(is_integer));
           })
      .def("device_array",
           [](PythonContext& context, const std::vector<std::size_t>& shape, bool is_integer) {
             const std::shared_ptr<void> memory = without_gil([&] {
               context.quarantine->make_room();
               return context.allocate(bytes_of(shape));
             });
             return std::pair(DeviceLayer{memory, bytes_of(shape), shape, dtype_of(is_integer),
                                          context.device().device.index, context.quarantine},
                              std::bit_cast<std::uintptr_t>(memory.get()));
           });
}

}  // namespace rastrum::python
