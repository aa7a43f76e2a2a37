#include "io/models/formats.hpp"

#include <algorithm>

#include "io/text.hpp"
#include "runtime/parallel.hpp"

namespace rastrum {
namespace io {

std::span<const ModelFormat> model_formats() {
  using S = const Signature&;
  static const std::vector<ModelFormat> table{
      {"PLY", {".ply"}, read_ply, [](S s) { return s.first_word == "ply"; }, nullptr, is_binary_ply},
      {"OBJ", {".obj"}, read_obj},
      {"STL", {".stl"}, read_stl, nullptr, [](S s) { return s.first_word == "solid"; }, is_binary_stl},
      {"OFF",
       {".off"},
       read_off,
       nullptr,
       [](S s) { return s.first_word.size() <= 8 && s.first_word.ends_with("off"); }},
      {"glTF 2", {".gltf", ".glb"}, read_gltf, [](S s) { return s.bytes.starts_with("glTF"); }},
  };
  return table;
}

namespace {

/// What downloads leave under a model's name. A binary STL file may start with any bytes.
void refuse_wrappers(const InputFile& file, const Signature& start) {
  if (start.first_word.starts_with("<!doctype") || start.first_word.starts_with("<html"))
    file.fail("this is a web page, not a model: download the raw file");
  if (extension_of(file.path()) != ".stl" &&
      (start.bytes.starts_with("\x1F\x8B") || start.bytes.starts_with("PK\x03\x04")))
    file.fail("this is a compressed archive: unpack it first");
}

auto choose_reader(const InputFile& file) {
  const Text head(InputFile(file.path(), file.bytes().substr(0, 1024)));
  Cursor cursor(head);
  cursor.next_content();
  const Signature start{file.bytes(), lower_case(cursor.word())};
  for (const ModelFormat& format : model_formats()) {
    if (format.is_certain != nullptr && format.is_certain(start)) return format.read;
  }
  for (const ModelFormat& format : model_formats()) {
    if (std::ranges::count(format.extensions, extension_of(file.path())) == 0) continue;
    refuse_wrappers(file, start);
    return format.read;
  }
  for (const ModelFormat& format : model_formats()) {
    if (format.is_likely != nullptr && format.is_likely(start)) return format.read;
  }
  return &read_with_assimp;
}

}  // namespace

bool can_read_share(const InputFile& file) {
  return std::ranges::any_of(model_formats(), [&](const ModelFormat& format) {
    return format.reads_shares != nullptr && format.reads_shares(file);
  });
}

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
