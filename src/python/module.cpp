#include <algorithm>

#include "cli/run.hpp"
#include "python/casters.hpp"

namespace rastrum::python {
namespace {

void raise(const char* type, const std::exception& error, const char* attribute = nullptr,
           nb::handle value = {}) {
  const nb::object exception = nb::module_::import_("rastrum._errors").attr(type)(to_str(error.what()));
  if (attribute != nullptr) exception.attr(attribute) = value;
  PyErr_SetObject(exception.type().ptr(), exception.ptr());
}

void translate(const std::exception_ptr& thrown, void* /*payload*/) {
  try {
    std::rethrow_exception(thrown);
  } catch (const InvalidArgument& error) {
    raise("InvalidArgument", error);
  } catch (const LimitError& error) {
    raise("LimitError", error);
  } catch (const FileError& error) {
    raise("FileError", error, "path", nb::cast(error.path()));
  } catch (const DeviceError& error) {
    raise("DeviceError", error, "code", to_str(error.code()));
  } catch (const Error& error) {
    raise("Error", error);
  }
}

std::vector<SelfTestCase> run_tensor_cases(Device device) {
  const nb::gil_scoped_acquire gil;
  std::vector<SelfTestCase> cases;
  for (const nb::handle c : nb::module_::import_("rastrum._tensor_cases").attr("run")(device.name()))
    cases.push_back({nb::cast<std::string>(c[0]), nb::cast<bool>(c[1]), nb::cast<std::string>(c[2])});
  return cases;
}

int run_command(const std::vector<nb::bytes>& words) {
  std::vector<const char*> pointers(words.size());
  std::ranges::transform(words, pointers.begin(), &nb::bytes::c_str);
  return without_gil(
      [&] { return cli::run(static_cast<int>(pointers.size()), pointers.data(), run_tensor_cases); });
}

}  // namespace
}  // namespace rastrum::python

NB_MODULE(_core, module) {  // NOLINT: the macro's own code
  using namespace rastrum::python;
  nb::set_leak_warnings(false);
  nb::register_exception_translator(translate);
  bind_scenes(module);
  bind_cameras(module);
  bind_renderer(module);
  bind_lift(module);
  bind_ops(module);
  module.def("version", &rastrum::version).def("run_command", &run_command);
}
