// The timed parts of the benchmark, each of which prints one line of JSON. benchmarks/run puts them together.
//   rastrum-benchmark frames SCENE [--alone]     rastrum, llvmpipe and Embree on one scene
//   rastrum-benchmark layers SCENE [WORK...]     other layers, lenses and moving vertices
//   rastrum-benchmark points SCENE               rastrum and llvmpipe on a point cloud
//   rastrum-benchmark cutouts SCENE              the same on masked triangles; rastrum also blends them
//   rastrum-benchmark panorama SCENE             rastrum and Embree all round
//   rastrum-benchmark lifting SCENE [WORK...]    visibility beside Embree's shadow rays, and lifting a view
//   rastrum-benchmark gradients SCENE [WORK...]  differentiable operations beside llvmpipe's depth pass
//   rastrum-benchmark write SCENE FILE           a scene's mesh as .ply or .obj
//   rastrum-benchmark dataset FILE [--lens]      200 views from a file to depth maps in memory

#include <hwy/targets.h>

#include <cmath>
#include <glm/matrix.hpp>
#include <iostream>
#include <optional>

#include "gradient_step.hpp"
#include "render/engine.hpp"
#include "support/embree.hpp"
#include "support/llvmpipe.hpp"
#include "support/meshes.hpp"
#include "timing.hpp"
#include "workloads.hpp"

namespace rastrum::benchmark {
namespace {

const RenderOptions depth_and_ids{.layers = Layer::depth | Layer::ids, .cull = Cull::none};
const Lens photo_lens{.radial = {-0.12, 0.03}, .tangential = {0.001, -0.0005}};
const RendererOptions on_cpu{.device = Device::cpu()};

std::int64_t without_avx512(std::int64_t targets) { return targets & ~(HWY_AVX2 - 1); }

/// Of the pixels that either covers, the part at the same depth in both. Throws if it is too small to
/// call them one picture. What differs is on silhouettes, where each has its own rounding.
double require_agreement(const char* peer, const Frame& ours, const Frame& theirs, double least = 0.995) {
  std::size_t covered = 0, same = 0;
  for (std::size_t i = 0; i < ours.depth.size().area(); ++i) {
    const float a = ours.depth.data()[i], b = theirs.depth.data()[i];
    covered += a > 0 || b > 0 ? 1 : 0;
    same += a > 0 && std::abs(a - b) < 1e-3F * a ? 1 : 0;
  }
  const double part = static_cast<double>(same) / static_cast<double>(covered);
  if (!(part > least))
    throw Error(std::string(peer) + " agrees on only " + std::to_string(100 * part) +
                " % of the covered pixels");
  return part;
}

template <class T>
double time_making(const std::function<std::unique_ptr<T>()>& make, std::unique_ptr<T>& made) {
  std::vector<double> times;
  for (double spent = 0; times.size() < 5 && spent < 3000; spent += times.back()) {
    made.reset();
    times.push_back(milliseconds_of([&] { made = make(); }));
  }
  return median(times);
}

void time_frames(const std::string& name, bool alone) {
  const Workload w = make_workload(name);
  std::unique_ptr<Engine> engine;
  const double prepare_ms =
      time_making<Engine>([&] { return std::make_unique<Engine>(w.scene, on_cpu); }, engine);
  Engine single(w.scene, {.device = Device::cpu(), .threads = 1});
  Frame ours;
  const auto draw_with = [&](Engine& e, std::int64_t targets) {
    return [&w, &ours, &e, targets] {
      hwy::SetSupportedTargetsForTest(targets);
      e.render(w.cameras, depth_and_ids, [&](std::size_t view, Frame frame) {
        if (view + 1 == w.cameras.size()) ours = std::move(frame);
      });
    };
  };
  const std::int64_t all = hwy::SupportedTargets();
  std::vector<std::function<void()>> contenders{draw_with(*engine, all), draw_with(single, all)};
  if (without_avx512(all) != all) contenders.emplace_back(draw_with(*engine, without_avx512(all)));
  const std::size_t peers = contenders.size();
  std::cout << R"({"scene": ")" << name << R"(", "device": ")" << engine->device().description
            << R"(", "triangles": )" << w.scene.triangle_count() << R"(, "prepare_ms": )" << prepare_ms
            << R"(, "prepared_bytes": )" << engine->prepared_bytes();

  // Embree gets whichever of its two best builds traces this scene faster; the faster build is the one timed.
  std::unique_ptr<support::EmbreeTracer> embree, split_embree;
  std::optional<support::Llvmpipe> llvmpipe;
  std::vector<Frame> traced;
  if (!alone) {
    const double build_ms = time_making<support::EmbreeTracer>(
        [&] { return std::make_unique<support::EmbreeTracer>(w.scene, support::EmbreeTracer::Options{}); },
        embree);
    llvmpipe.emplace(w.scene, w.cameras[0].size(), support::Llvmpipe::Output::depth);
    contenders.emplace_back([&] {
      for (const Camera& camera : w.cameras) llvmpipe->draw(camera, std::max(camera.near(), 0.01), infinity);
    });
    contenders.emplace_back([&] { embree->trace(w.cameras, traced); });
    if (w.scene.mesh(0).triangles.size() < 5'000'000) {
      split_embree = std::make_unique<support::EmbreeTracer>(
          w.scene, support::EmbreeTracer::Options{.high_quality = true});
      contenders.emplace_back([&] { split_embree->trace(w.cameras, traced); });
    }
    std::cout << R"(, "embree_build_ms": )" << build_ms;
  }
  const std::vector<double> ms = race(contenders);
  if (!alone) {
    const double agreement = std::min(require_agreement("llvmpipe", ours, llvmpipe->read()),
                                      require_agreement("Embree", ours, traced.back()));
    std::cout << R"(, "agreement": )" << agreement << R"(, "llvmpipe_ms": )" << ms[peers]
              << R"(, "embree_ms": )" << std::min(ms[peers + 1], ms.back());
  }
  std::cout << R"(, "frame_ms": )" << ms[0] << R"(, "one_thread_ms": )" << ms[1];
  if (without_avx512(all) != all) std::cout << R"(, "avx2_ms": )" << ms[2];
  std::cout << "}\n";
}

/// Throws unless all but a few pixels are within a few steps of 255. Mipmaps are chosen a little differently.
void require_same_picture(const Frame& ours, const Frame& theirs) {
  std::size_t differing = 0;
  for (std::size_t i = 0; i < ours.color.size().area(); ++i) {
    const Color a = ours.color.data()[i], b = theirs.color.data()[i];
    differing += std::max({std::abs(a.r - b.r), std::abs(a.g - b.g), std::abs(a.b - b.b)}) > 12 ? 1 : 0;
  }
  if (differing > ours.color.size().area() / 100)
    throw Error("llvmpipe's picture differs in " + std::to_string(differing) + " pixels");
}

using Works = std::vector<std::pair<std::string, std::function<void()>>>;

/// All, if none is chosen.
Works among(Works works, std::span<const std::string> chosen) {
  std::erase_if(works, [&](const auto& work) {
    return !chosen.empty() && std::ranges::count(chosen, work.first) == 0;
  });
  return works;
}

/// Prints the time of each of `works`, and of ours again without AVX-512. They run in one race.
void print_race(const std::string& scene, const Works& works) {
  const std::int64_t all = hwy::SupportedTargets();
  const auto on = [](std::int64_t targets, const std::function<void()>& work) -> std::function<void()> {
    return [=] {
      hwy::SetSupportedTargetsForTest(targets);
      work();
    };
  };
  std::vector<std::string> names;
  std::vector<std::function<void()>> contenders;
  for (const auto& [name, work] : works) {
    names.push_back(name);
    contenders.push_back(on(all, work));
    if (name.starts_with("llvmpipe") || name.starts_with("embree") || without_avx512(all) == all) continue;
    names.push_back(name + "_avx2");
    contenders.push_back(on(without_avx512(all), work));
  }
  const std::vector<double> ms = race(contenders);
  std::cout << R"({"scene": ")" << scene << '"';
  for (std::size_t i = 0; i < ms.size(); ++i) std::cout << ", \"" << names[i] << "\": " << ms[i];
  std::cout << "}\n";
}

Camera through(const Camera& camera, const Lens& lens) {
  return Camera::from_intrinsics(camera.size(), camera.intrinsics(), lens)
      .with_opengl_pose(glm::inverse(camera.view_matrix()))
      .with_range(camera.near());
}

void time_layers(const std::string& name, std::span<const std::string> chosen) {
  const Workload w = make_workload(name);
  const Camera camera = w.cameras[0];
  const Scene plain(support::with_normals(w.scene.mesh(0))),
      textured(support::with_texture(plain.mesh(0), 2048));
  Renderer ours(plain, on_cpu), ours_textured(textured, on_cpu), moving(w.scene, on_cpu);
  support::Llvmpipe theirs(plain, camera.size(), support::Llvmpipe::Output::picture),
      theirs_textured(textured, camera.size(), support::Llvmpipe::Output::picture);
  const auto drawing = [&](const RenderOptions& options) {
    return [&, options] { ours.render(camera, options); };
  };
  Lens changing = photo_lens;
  const Works works{
      {"depth", drawing(depth_and_ids)},
      {"lit", drawing({})},
      {"textured", [&] { ours_textured.render(camera); }},
      {"barycentrics", drawing({.layers = Layer::barycentrics})},
      {"normals", drawing({.layers = Layer::normals})},
      {"samples", drawing({.samples = 8})},
      {"lens", [&, lensed = through(camera, photo_lens)] { ours.render(lensed, depth_and_ids); }},
      {"lens_lit", [&, lensed = through(camera, photo_lens)] { ours.render(lensed); }},
      {"new_lens",
       [&] {
         changing.radial[0] += 1e-5;
         ours.render(through(camera, changing), depth_and_ids);
       }},
      {"moved",
       [&] {
         moving.update_positions(0, w.scene.mesh(0).positions);
         moving.render(camera, {.layers = Layer::normals});
       }},
      {"llvmpipe_lit", [&] { theirs.draw(camera, 0.01, infinity); }},
      {"llvmpipe_textured", [&] { theirs_textured.draw(camera, 0.01, infinity); }}};
  print_race(name, among(works, chosen));
  if (!chosen.empty()) return;
  require_same_picture(ours.render(camera), theirs.read());
  require_same_picture(ours_textured.render(camera), theirs_textured.read());
}

void time_points(const std::string& name) {
  const Workload w = make_workload(name);
  Renderer ours(w.scene, on_cpu);
  support::Llvmpipe theirs(w.scene, w.cameras[0].size(), support::Llvmpipe::Output::depth);
  Frame frame;
  print_race(name, {{"depth", [&] { frame = ours.render(w.cameras[0], depth_and_ids); }},
                    {"llvmpipe", [&] { theirs.draw(w.cameras[0], 0.01, infinity); }}});
  // llvmpipe snaps a point first, so one in 128 lands in the next pixel.
  require_agreement("llvmpipe", frame, theirs.read(), 0.98);
}

void time_panorama(const std::string& name) {
  const Workload w = make_workload(name);
  Renderer ours(w.scene, on_cpu);
  support::EmbreeTracer embree(w.scene, {}), split_embree(w.scene, {.high_quality = true});
  Frame frame, traced;
  print_race(name, {{"depth", [&] { frame = ours.render(w.cameras[0], depth_and_ids); }},
                    {"embree", [&] { embree.trace(w.cameras[0], traced); }},
                    {"embree_split", [&] { split_embree.trace(w.cameras[0], traced); }}});
  require_agreement("Embree", frame, traced);
}

void time_lifting(const std::string& name, std::span<const std::string> chosen) {
  const Workload w = make_workload(name);
  const Camera& camera = w.cameras[0];
  const glm::dvec3 eye = glm::inverse(camera.view_matrix())[3];
  Renderer ours(w.scene, on_cpu);
  support::EmbreeTracer embree(w.scene, {});
  // Only the vertices in view need a ray.
  std::vector<glm::vec3> in_view;
  std::vector<std::size_t> places;
  for (std::size_t v = 0; const glm::vec3& p : w.scene.mesh(0).positions) {
    const auto at = camera.project(p);
    if (at && at->x >= 0 && at->y >= 0 && at->x < camera.size().width && at->y < camera.size().height) {
      in_view.push_back(p);
      places.push_back(v);
    }
    ++v;
  }
  const Frame frame = ours.render(camera, {.layers = Layer::color | Layer::ids});
  const Image<std::int32_t> labels(camera.size());
  std::ranges::transform(frame.ids.pixels(), labels.data(),
                         [](std::int32_t id) { return id < 0 ? -1 : id / 500; });
  Lift vertices(ours), faces(ours, {.onto = Elements::faces}), votes(ours, {Elements::faces, Reduce::vote});
  std::vector<std::uint8_t> seen, reached;
  Frame traced;
  const Works works{{"depth", [&] { ours.render(camera, depth_and_ids); }},
                    {"visible", [&] { seen = ours.visible(camera, Elements::vertices); }},
                    {"embree_rays", [&] { reached = embree.reach(in_view, eye); }},
                    {"embree_ids", [&] { embree.trace(camera, traced); }},
                    {"vertices", [&] { vertices.add(camera, raster_of(frame.color)); }},
                    {"faces", [&] { faces.add(camera, raster_of(frame.color)); }},
                    {"votes", [&] { votes.add(camera, raster_of(labels)); }}};
  print_race(name, among(works, chosen));
  if (!chosen.empty()) return;
  std::size_t differing = 0;
  for (std::size_t i = 0; i < places.size(); ++i) differing += seen[places[i]] == reached[i] ? 0 : 1;
  if (differing * 200 > places.size())
    throw Error("Embree's rays differ at " + std::to_string(differing) + " vertices");
}

void time_gradients(const std::string& name, std::span<const std::string> chosen) {
  constexpr double near = 0.01, far = 1000;
  constexpr Size size{1024, 1024};
  const Workload w = make_workload(name);
  const double field_of_view = 2 * std::atan(w.cameras[0].size().height / (2 * w.cameras[0].intrinsics().fy));
  const Camera camera =
      Camera::perspective(size, field_of_view).with_opengl_pose(glm::inverse(w.cameras[0].view_matrix()));
  GradientStep ours(w.scene.mesh(0), perspective(field_of_view, 1, near, far) * camera.view_matrix(), size);
  support::Llvmpipe theirs(w.scene, size, support::Llvmpipe::Output::depth);
  print_race(name, among({{"rasterize", [&] { ours.rasterize(); }},
                          {"step", [&] { ours.step(); }},
                          {"llvmpipe", [&] { theirs.draw(camera, near, far); }}},
                         chosen));
  if (!chosen.empty()) return;
  const Frame frame = theirs.read();
  const auto covered =
      static_cast<double>(std::ranges::count_if(frame.depth.pixels(), [](float z) { return z > 0; }));
  if (std::abs(static_cast<double>(ours.covered_pixels()) - covered) > covered / 1000)
    throw Error("llvmpipe covers other pixels");
}

void time_cutouts(const std::string& name) {
  const Workload w = make_workload(name);
  const Camera& camera = w.cameras[0];
  Mesh blended = w.scene.mesh(0);
  blended.materials[0].alpha_cutoff = 0;
  blended.materials[0].blend = true;
  Renderer ours(w.scene, on_cpu), ours_blended(Scene(blended), on_cpu);
  support::Llvmpipe theirs(w.scene, camera.size(), support::Llvmpipe::Output::picture);
  print_race(name, {{"masked", [&] { ours.render(camera); }},
                    {"blended", [&] { ours_blended.render(camera); }},
                    {"llvmpipe", [&] { theirs.draw(camera, 0.01, infinity); }}});
  // The two choose mipmaps a little differently, which moves the outline of every leaf.
  require_agreement("llvmpipe", ours.render(camera, depth_and_ids), theirs.read(), 0.9);
}

void time_dataset(const std::filesystem::path& file, bool has_lens) {
  const Camera first = through(support::bunny_camera({1920, 1080}), has_lens ? photo_lens : Lens{});
  const std::vector<Camera> cameras = turntable(first, 200, glm::dvec3(0));
  Frame ours, theirs;
  double our_views_ms = 0, their_views_ms = 0;
  const double our_ms = milliseconds_of([&] {
    Renderer renderer(load_scene(file), on_cpu);
    our_views_ms = milliseconds_of([&] {
      renderer.render(cameras, {.layers = Layer::depth},
                      [&](std::size_t, Frame frame) { ours = std::move(frame); });
    });
  });
  const double their_ms = milliseconds_of([&] {
    const Scene scene = load_scene(file);
    support::EmbreeTracer embree(scene, {});
    their_views_ms = milliseconds_of([&] {
      for (const Camera& camera : cameras) embree.trace(camera, theirs);
    });
  });
  const double agreement = require_agreement("Embree", ours, theirs);
  std::cout << R"({"agreement": )" << agreement << R"(, "total_ms": )" << our_ms << R"(, "view_ms": )"
            << our_views_ms / 200 << R"(, "embree_total_ms": )" << their_ms << R"(, "embree_view_ms": )"
            << their_views_ms / 200 << "}\n";
}

}  // namespace
}  // namespace rastrum::benchmark

int main(int count, char** words) try {
  using namespace rastrum::benchmark;
  const std::vector<std::string> call(words + 1, words + count);
  if (call.size() >= 2 && call[0] == "frames") {
    time_frames(call[1], call.back() == "--alone");
  } else if (call.size() >= 2 && call[0] == "layers") {
    time_layers(call[1], std::span(call).subspan(2));
  } else if (call.size() == 2 && call[0] == "points") {
    time_points(call[1]);
  } else if (call.size() == 2 && call[0] == "panorama") {
    time_panorama(call[1]);
  } else if (call.size() >= 2 && call[0] == "lifting") {
    time_lifting(call[1], std::span(call).subspan(2));
  } else if (call.size() >= 2 && call[0] == "gradients") {
    time_gradients(call[1], std::span(call).subspan(2));
  } else if (call.size() == 2 && call[0] == "cutouts") {
    time_cutouts(call[1]);
  } else if (call.size() == 3 && call[0] == "write") {
    rastrum::support::write_mesh(make_workload(call[1]).scene.mesh(0), call[2]);
  } else if (call.size() >= 2 && call[0] == "dataset") {
    time_dataset(call[1], call.back() == "--lens");
  } else {
    std::cerr << "usage: rastrum-benchmark frames SCENE [--alone] | layers SCENE [WORK...] | points SCENE | "
                 "cutouts SCENE | panorama SCENE | lifting SCENE | gradients SCENE | write SCENE FILE | "
                 "dataset FILE [--lens]\n";
    return 2;
  }
} catch (const std::exception& error) {
  std::cerr << error.what() << '\n';
  return 1;
}
