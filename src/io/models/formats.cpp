#include "io/models/formats.hpp"

#include <algorithm>

#include "device/parallel.hpp"
#include "io/archives.hpp"
#include "io/text.hpp"

namespace rastrum {
namespace io {

namespace {

/// Any format may be saved as .txt: this is neither XML, JSON nor OBJ.
bool is_text_table(const Signature& s) {
  const std::string_view start = s.bytes.substr(0, 4096);
  return s.extension == ".txt" && start.find_first_of("<{") == std::string_view::npos &&
         start.find("\nv ") == std::string_view::npos;
}

}  // namespace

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
      {"3MF",
       {".3mf"},
       read_3mf,
       nullptr,
       [](S s) {
         return s.bytes.starts_with("PK\x03\x04") && s.bytes.rfind("3dmodel.model") != std::string_view::npos;
       }},
      {"XYZ", {".xyz", ".pts", ".xyzn", ".xyzrgb", ".asc", ".csv"}, read_xyz, nullptr, is_text_table},
      {"PCD", {".pcd"}, read_pcd, [](S s) { return s.bytes.starts_with("# .PCD"); }},
      {"LAS", {".las", ".laz"}, read_las, nullptr, [](S s) { return s.bytes.starts_with("LASF"); }},
      {"a prepared file", {".rastrum"}, read_prepared, is_prepared_file},
  };
  return table;
}

std::string model_format_names() {
  std::string names;
  for (const ModelFormat& format : model_formats())
    names.append(names.empty() ? "" : &format == &model_formats().back() ? " or " : ", ").append(format.name);
  return names;
}

namespace {

/// What downloads leave under a model's name. A binary STL file may start with any bytes.
void refuse_wrappers(const InputFile& file, const Signature& start) {
  if (start.first_word.starts_with("<!doctype") || start.first_word.starts_with("<html"))
    file.fail("this is a web page, not a model: download the raw file");
  if (start.extension != ".stl" && start.extension != ".3mf" &&
      (is_gzip(start.bytes) || start.bytes.starts_with("PK\x03\x04")))
    file.fail("this is a compressed archive: unpack it first");
}

/// Formats that people bring, and that no reader here takes.
void refuse_by_name(const InputFile& file, const Signature& start) {
  // IFC is written as STEP too, and Assimp reads it.
  const bool is_step =
      start.first_word.starts_with("iso-10303-21") || start.extension == ".step" || start.extension == ".stp";
  if (is_step && start.extension != ".ifc" &&
      start.bytes.substr(0, 4096).find("'IFC") == std::string_view::npos)
    file.fail(
        "this is STEP, which holds exact surfaces and no triangles: export a mesh, such as STL, 3MF or glTF");
  if (start.bytes.starts_with("ASTM-E57") || start.extension == ".e57")
    file.fail("this is E57, which rastrum does not read: convert it to LAS or PLY");
}

const ModelFormat* format_by_extension(const InputFile& file) {
  const std::string extension = extension_of(file.plain_path());
  for (const ModelFormat& format : model_formats()) {
    if (std::ranges::count(format.extensions, extension) != 0) return &format;
  }
  return nullptr;
}

/// Some of Assimp's formats are gzip themselves.
bool needs_unpacking(const InputFile& file) {
  return is_gzip(file.bytes()) &&
         (file.plain_path() != file.path() || (format_by_extension(file) != nullptr && !is_whole_stl(file)));
}

auto choose_reader(const InputFile& file) {
  const Text head(InputFile(file.path(), file.bytes().substr(0, 1024)));
  Cursor cursor(head);
  cursor.next_content();
  const Signature start{file.bytes(), lower_case(cursor.word()), extension_of(file.plain_path())};
  for (const ModelFormat& format : model_formats()) {
    if (format.is_certain != nullptr && format.is_certain(start)) return format.read;
  }
  refuse_by_name(file, start);
  if (const ModelFormat* format = format_by_extension(file)) {
    refuse_wrappers(file, start);
    return format->read;
  }
  for (const ModelFormat& format : model_formats()) {
    if (format.is_likely != nullptr && format.is_likely(start)) return format.read;
  }
  return &read_with_assimp;
}

}  // namespace

bool can_read_share(const InputFile& file) {
  return !needs_unpacking(file) && std::ranges::any_of(model_formats(), [&](const ModelFormat& format) {
    return format.reads_shares != nullptr && format.reads_shares(file);
  });
}

Scene read_scene(Reading& reading) {
  if (needs_unpacking(reading.file())) reading.replace_file(gunzip(reading.file()));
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
  const auto read = [&] {
    io::Reading reading(io::InputFile(path), options);
    scene = io::read_scene(reading);
  };
  as_task([&] { return "to load " + path.string(); }, [&] { ThreadPool(options.threads).run(read); });
  return scene;
}

}  // namespace rastrum
