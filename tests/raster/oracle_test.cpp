// Against renderers that share no code with rastrum.

#include <algorithm>

#include "camera/colmap_models.hpp"
#include "support/embree.hpp"
#include "support/every_backend.hpp"
#include "support/llvmpipe.hpp"

namespace rastrum {
namespace {

Frame traced(const Scene& scene, const Camera& camera) {
  Frame frame;
  support::EmbreeTracer(scene, {.robust = true}).trace(camera, frame);
  return frame;
}

/// The part of the pixels that either frame covers for which `agree` holds.
template <class Agree>
double agreement(const Frame& ours, const Frame& theirs, const Agree& agree) {
  std::size_t either = 0, agreed = 0;
  for (std::size_t i = 0; i < ours.ids.size().area(); ++i) {
    if (ours.ids.data()[i] < 0 && theirs.ids.data()[i] < 0) continue;
    ++either;
    agreed += agree(i) ? 1 : 0;
  }
  EXPECT_GT(either, ours.ids.size().area() / 50);
  return static_cast<double>(agreed) / static_cast<double>(either);
}

void expect_oracles_agree(const Scene& scene, const Camera& camera) {
  const Frame ours = Renderer(scene).render(camera, depth_and_ids);
  support::Llvmpipe llvmpipe(scene, camera.size(), support::Llvmpipe::Output::depth_and_ids);
  llvmpipe.draw(camera, camera.near(), camera.far());
  const Frame drawn = llvmpipe.read(), rays = traced(scene, camera);
  const double ids =
      agreement(ours, drawn, [&](std::size_t i) { return ours.ids.data()[i] == drawn.ids.data()[i]; });
  const double depths = agreement(ours, rays, [&](std::size_t i) {
    return std::abs(ours.depth.data()[i] / rays.depth.data()[i] - 1) <= 5e-5;
  });
  std::cout << "ids equal to llvmpipe's: " << 100 * ids
            << " %; depths within 5e-5 of Embree's: " << 100 * depths << " %\n";
  EXPECT_GE(ids, 0.999);
  EXPECT_GE(depths, 0.99);
}

TEST(Oracles, AgreeOnTheBunny) {
  expect_oracles_agree(Scene(support::bunny()), support::bunny_camera({1920, 1080}).with_range(0.1));
}

TEST(Oracles, AgreeOnASoupThatCrossesTheNearPlane) {
  expect_oracles_agree(
      Scene(make_soup(3000, 0.01F, 0.5F, 8)),
      Camera::perspective({960, 540}, 1.2).look_at({0, 0, 0.5}, {0.2, 0.1, -1}).with_range(0.25));
}

/// The part of the covered pixels whose depth, sent back along the pixel's ray, lands in the triangle named.
double landing_part(const Mesh& mesh, const Camera& camera, const Frame& frame) {
  return agreement(frame, frame, [&](std::size_t i) {
    const std::size_t row = i / camera.size().width, column = i % camera.size().width;
    const glm::dvec3 point =
        camera
            .unproject({static_cast<double>(column) + 0.5, static_cast<double>(row) + 0.5},
                       frame.depth.data()[i])
            .value() -
        mesh.origin;
    const glm::uvec3 t = mesh.triangles[frame.ids.data()[i]];
    const glm::dvec3 a = mesh.positions[t.x], u = glm::dvec3(mesh.positions[t.y]) - a,
                     v = glm::dvec3(mesh.positions[t.z]) - a;
    const glm::dvec3 local = glm::inverse(glm::dmat3(u, v, glm::normalize(glm::cross(u, v)))) * (point - a);
    return std::min({local.x, local.y, 1 - local.x - local.y}) > -1e-3 &&
           std::abs(local.z) < 1e-5 * frame.depth.data()[i];
  });
}

void expect_rays_agree(const Scene& scene, const Camera& camera) {
  const Frame ours = Renderer(scene).render(camera, depth_and_ids), rays = traced(scene, camera);
  const double landed = landing_part(scene.mesh(0), camera, ours);
  const double masks = agreement(
      ours, rays, [&](std::size_t i) { return (ours.ids.data()[i] < 0) == (rays.ids.data()[i] < 0); });
  std::cout << "landed in their triangle: " << 100 * landed << " %; mask equal to Embree's: " << 100 * masks
            << " %\n";
  EXPECT_GE(landed, 0.995);
  EXPECT_GE(masks, 0.9995);
}

TEST(Oracles, EveryLensShowsWhatItsRaysHit) {
  const Scene scene(support::bunny());
  const std::map<char, double> values{
      {'f', 420},    {'x', 420},    {'y', 450},   {'u', 310},    {'v', 250},    {'1', -0.2},  {'2', 0.06},
      {'3', -0.004}, {'4', 0.001},  {'5', 0.002}, {'6', -0.001}, {'A', 0.1},    {'B', 0.02},  {'C', 0.001},
      {'p', 0.004},  {'q', -0.003}, {'a', 0.002}, {'b', 0.001},  {'c', -0.001}, {'d', 0.002}, {'w', 0.9},
      {'k', -0.2},   {'l', 0.6},    {'m', 1.1},   {'W', 2640},   {'H', 1320}};
  for (const ColmapModel& model : colmap_models) {
    SCOPED_TRACE(model.name);
    std::vector<double> parameters;
    for (const char code : model.parameters) parameters.push_back(values.at(code));
    // The same focal length in pixels for all.
    const Size size = model.lens == LensModel::equirectangular ? Size{2640, 1320} : Size{640, 480};
    expect_rays_agree(scene,
                      Camera::from_colmap(size, model.name, parameters).look_at({0.2, 0.3, 1.7}, {0, 0, 0}));
  }
}

TEST(Oracles, OddCalibrationsShowWhatTheirRaysHit) {
  const glm::dvec3 site(500123.456, 312.789, 5400987.654);
  Mesh mesh = support::bunny();
  mesh.origin = site;
  const Scene scene(mesh);
  for (const Lens& lens :
       {Lens{}, Lens{.radial = {-0.1, 0.01, 0, 1e-4}}, Lens{.model = LensModel::fisheye}}) {
    for (const auto& [size, k] : {std::pair{Size{640, 480}, Intrinsics{500, 500, 30, 440}},
                                  {{640, 480}, {700, 700, -60, 240}},
                                  {{640, 480}, {500, 350, 320, 240, 80}},
                                  {{360, 640}, {600, 600, 180, 320}}}) {
      expect_rays_agree(scene,
                        Camera::from_intrinsics(size, k, lens).look_at(site + glm::dvec3(0.2, 0.3, 2), site));
    }
  }
}

TEST(Lenses, PixelsWithoutARayAreBackground) {
  const Scene room(make_sphere(8));
  // The first sees all round, to half a turn from its axis; the second folds back at a radius of 100 * 2/3 *
  // sqrt(2/3) pixels.
  for (const auto& [lens, reach] :
       {std::pair{Lens{.model = LensModel::fisheye}, 157.08}, {Lens{.radial = {-0.5}}, 54.43}}) {
    const double focal = lens.model == LensModel::fisheye ? 50 : 100;
    const Frame frame = Renderer(room).render(
        Camera::from_intrinsics({340, 340}, {focal, focal, 170, 170}, lens), depth_and_ids);
    for_each_pixel({340, 340}, [&, reach = reach](int column, int row) {
      const double radius = std::hypot(column - 169.5, row - 169.5);
      EXPECT_TRUE(std::abs(radius - reach) < 0.1 || (frame.ids.at(column, row) >= 0) == (radius < reach))
          << radius;
    });
  }
}

TEST(Lenses, WholeNumberCentresAt319Point5AreExactlyCentred) {
  const Camera camera =
      Camera::from_opencv({640, 480}, {400, 0, 0, 0, 400, 0, 319.5, 239.5, 1}, glm::dmat3(1.0), {0, 0, 4});
  const Frame frame = Renderer(Scene(square(0))).render(camera, depth_and_ids);
  for_each_pixel(camera.size(), [&](int column, int row) {
    EXPECT_EQ(frame.depth.at(column, row), column >= 220 && column < 420 && row >= 140 && row < 340 ? 4 : 0);
  });
}

TEST(Oracle, VisibleVerticesAreThoseThatShadowRaysReachHoweverSmallTheImage) {
  const Scene scene(support::bunny());
  const glm::dvec3 eye{1.2, 0.7, 3.6};
  const auto reached = support::EmbreeTracer(scene, {.robust = true}).reach(scene.mesh(0).positions, eye);
  const auto seen =
      Renderer(scene).visible(Camera::perspective({96, 96}, 0.9).look_at(eye, {0, 0, 0}), Elements::vertices);
  std::size_t same = 0;
  for (std::size_t v = 0; v < seen.size(); ++v) same += seen[v] == reached[v] ? 1 : 0;
  EXPECT_GT(static_cast<double>(same) / static_cast<double>(seen.size()), 0.999);
  EXPECT_GT(std::ranges::count(seen, 1), 10'000);
}

}  // namespace
}  // namespace rastrum
