#include "io/models/reading.hpp"
#include "io/text.hpp"
#include "runtime/parallel.hpp"

namespace rastrum {
namespace io {
namespace {

using Reader = Scene (*)(Reading&);

Reader choose_reader(const InputFile& file) {
  const std::string_view bytes = file.bytes();
  const Text start(InputFile(file.path(), bytes.substr(0, 1024)));
  Cursor cursor(start);
  cursor.next_content();
  const std::string first = lower_case(cursor.word()), extension = extension_of(file.path());
  if (first == "ply") return read_ply;
  if (bytes.starts_with("glTF")) return read_gltf;
  static const std::map<std::string, Reader> by_extension{{".ply", read_ply},   {".obj", read_obj},
                                                          {".stl", read_stl},   {".off", read_off},
                                                          {".gltf", read_gltf}, {".glb", read_gltf}};
  const auto known = by_extension.find(extension);
  if (known == by_extension.end()) {
    if (first.size() <= 8 && first.ends_with("off")) return read_off;
    return first == "solid" ? read_stl : read_with_assimp;
  }
  if (first.starts_with("<!doctype") || first.starts_with("<html"))
    file.fail("this is a web page, not a model: download the raw file");
  if (extension != ".stl" && (bytes.starts_with("\x1F\x8B") || bytes.starts_with("PK\x03\x04")))
    file.fail("this is a compressed archive: unpack it first");
  return known->second;
}

}  // namespace

Scene read_scene(Reading& reading) {
  try {
    return reading.finish(choose_reader(reading.file())(reading));
  } catch (const InvalidArgument& error) {
    reading.file().fail(error.what());
  } catch (const LimitError& error) {
    reading.file().fail(error.what());
  }
}

}  // namespace io

Scene load_scene(const std::filesystem::path& path, const LoadOptions& options) {
  Scene scene;
  ThreadPool(options.threads).run([&] {
    io::Reading reading(io::InputFile(path), options);
    scene = io::read_scene(reading);
  });
  return scene;
}

}  // namespace rastrum
