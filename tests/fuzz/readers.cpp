// A libFuzzer target for each of our parsers, chosen by RASTRUM_FUZZ_READER. Any input must give a result
// that can be drawn, or a typed error.

#include <cstdlib>
#include <functional>
#include <map>

#include "device/parallel.hpp"
#include "io/archives.hpp"
#include "io/cameras/formats.hpp"
#include "io/images/image_reader.hpp"
#include "io/images/rasters.hpp"
#include "io/models/formats.hpp"
#include "io/models/mtl.hpp"
#include "io/npy.hpp"
#include "io/prepared/catalog.hpp"
#include "rastrum/rastrum.hpp"

namespace rastrum::io {
namespace {

using Parser = std::function<void(const InputFile&)>;

Parser drawing(Scene (*read)(Reading&)) {
  return [read](const InputFile& file) {
    Reading reading(file, {});
    const Scene scene = read(reading);
    Renderer renderer(scene, {.device = Device::cpu(), .threads = 1});
    renderer.render(frame_scene(Camera::perspective({8, 8}, 1), scene),
                    {.layers = Layer::color | Layer::uv | Layer::labels});
  };
}

/// Gives a prepared file the size and checksums that its bytes have, so that mutations get past them.
std::string resealed(std::string bytes) {
  using packed::CheckedFile;
  if (bytes.size() < sizeof(prepared::Header)) return bytes;
  auto header = read_as<prepared::Header>(bytes.data());
  bytes.resize(std::clamp<std::size_t>(header.checksums_offset, sizeof header, bytes.size()));
  header.checksums_offset = bytes.size();
  for (std::size_t begin = 0; begin < header.checksums_offset; begin += CheckedFile::block_bytes) {
    const auto block =
        std::span(bytes).first(std::min(begin + CheckedFile::block_bytes, header.checksums_offset));
    const std::uint32_t checksum =
        packed::checksum_of(std::as_bytes(block.subspan(std::max(begin, sizeof header))));
    bytes.append(reinterpret_cast<const char*>(&checksum), sizeof checksum);
  }
  header.file_size = bytes.size();
  header.checksum = header.expected_checksum();
  std::memcpy(bytes.data(), &header, sizeof header);
  return bytes;
}

/// Each use reads other parts of the file, so each gets its turn whatever the ones before it found.
void use_prepared(const InputFile& given) {
  const std::string bytes = resealed(std::string(given.bytes()));
  const auto open = [&](const LoadOptions& options) {
    Reading reading({given.path(), bytes}, options);
    return read_prepared(reading);
  };
  const Scene scene = open({});
  Renderer renderer(scene, {.device = Device::cpu(), .threads = 1});
  const Camera camera = Camera::perspective({24, 16}, 1).look_at({0.5, 1, 3}, {0, 0, 0});
  const Layer layers = Layer::color | Layer::uv | Layer::labels | Layer::normals;
  const std::array<std::function<void()>, 6> uses{
      [&] { renderer.render(camera, {.layers = layers}); },
      [&] { renderer.render(camera, {.layers = layers, .mode = Mode::points}); },
      [&] { renderer.render(frame_scene(camera, scene), {.samples = 2}); },
      [&] { open({.verify = true}); },
      [&] { renderer.visible(camera, Elements::faces); },
      [&] { Renderer(Scene(scene.mesh(0)), {.device = Device::cpu(), .threads = 1}).render(camera); }};
  for (const auto& use : uses) {
    try {
      use();
    } catch (const Error&) {
    }
  }
}

void parse_materials(const InputFile& file) {
  Reading reading(file, {});
  MaterialLibrary library(reading);
  library.parse(file);
  library.find("a");
}

void draw_first(const CameraSet& set) {
  if (set.cameras.empty()) return;
  const Size size = set.cameras[0].size();
  static Renderer renderer(Scene({.positions = {{0, 0, 1}, {1, 0, -1}, {0, 1, 0}}, .triangles = {{0, 1, 2}}}),
                           {.device = Device::cpu(), .threads = 1});
  renderer.render(set.cameras[0].scaled(8.0 / std::max(size.width, size.height)));
}

/// The two files are on either side of the first "|||".
void parse_colmap(const InputFile& file) {
  const std::string_view bytes = file.bytes();
  const std::size_t split = std::min(bytes.find("|||"), bytes.size());
  draw_first(read_colmap({file.path(), bytes.substr(0, split)},
                         {file.path(), bytes.substr(std::min(split + 3, bytes.size()))}, {}));
}

/// Once as a file of poses alone, which needs a calibration, and once as any other.
void parse_cameras(const InputFile& file) {
  const MaybeCameras poses = read_pose_list(file, {.calibration = Camera::perspective({8, 8}, 1)});
  draw_first(poses ? *poses : read_cameras(file, {.size = Size{8, 8}}));
}

void parse_object_poses(const InputFile& file) {
  read_object_poses(file, {.cameras = {Camera::perspective({8, 8}, 1)}, .names = {"000000"}});
}

const Parser& chosen_parser() {
  static const auto parsers = [] {
    std::map<std::string, Parser> all{{"mtl", parse_materials},
                                      {"rastrum", use_prepared},
                                      {"colmap", parse_colmap},
                                      {"gzip", [](const InputFile& file) { gunzip(file); }},
                                      {"image", decode_image},
                                      {"npy", read_labels},
                                      {"raster",
                                       [](const InputFile& file) {
                                         read_raster_header(file);
                                         read_raster(file, RasterKind::labels);
                                       }},
                                      {"matrix", [](const InputFile& file) { read_transform(file, {}); }},
                                      {"object_poses", parse_object_poses},
                                      {"cameras", parse_cameras}};
    for (const ModelFormat& format : model_formats())
      all.emplace(format.extensions[0].substr(1), drawing(format.read));
    return all;
  }();
  const char* name = std::getenv("RASTRUM_FUZZ_READER");
  return parsers.at(name == nullptr ? "ply" : name);
}

}  // namespace
}  // namespace rastrum::io

// NOLINTNEXTLINE(readability-identifier-naming): libFuzzer's name
extern "C" int LLVMFuzzerTestOneInput(const char* bytes, std::size_t size) {
  static const rastrum::ThreadPool alone(1);
  try {
    // In a folder that does not exist, so that no reference finds a file.
    alone.run([&] { rastrum::io::chosen_parser()({"/nonexistent/fuzz/input", {bytes, size}}); });
  } catch (const rastrum::Error&) {
  }
  return 0;
}
