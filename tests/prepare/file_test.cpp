// What a prepared file keeps, at sizes that take many cells, and what its damage does.

#include <cstring>
#include <numbers>

#include "geometry/packed/bit_fields.hpp"
#include "prepare/cells.hpp"
#include "prepare/prepared_file.hpp"
#include "support/chance.hpp"

namespace rastrum {
namespace {

template <class T>
bool have_same_bits(const std::vector<T>& a, const std::vector<T>& b) {
  return std::ranges::equal(std::as_bytes(std::span(a)), std::as_bytes(std::span(b)));
}

void expect_same_properties(const Properties& a, const Properties& b) {
  ASSERT_EQ(a.size(), b.size());
  for (const auto& [name, property] : a) {
    EXPECT_EQ(property.values, b.at(name).values);
    EXPECT_EQ(property.names, b.at(name).names);
  }
}

void expect_same_mesh(const Mesh& a, const Mesh& b) {
  EXPECT_EQ(a.origin, b.origin);
  EXPECT_TRUE(have_same_bits(a.positions, b.positions));
  EXPECT_TRUE(have_same_bits(a.triangles, b.triangles));
  for_each_attribute(a, b,
                     [](const auto& own, const auto& other) { EXPECT_TRUE(have_same_bits(own, other)); });
  EXPECT_EQ(a.color_mix, b.color_mix);
  expect_same_properties(a.vertex_properties, b.vertex_properties);
  expect_same_properties(a.face_properties, b.face_properties);
  ASSERT_EQ(a.materials.size(), b.materials.size());
  for (std::size_t m = 0; m < a.materials.size(); ++m) {
    EXPECT_EQ(a.materials[m].color, b.materials[m].color);
    EXPECT_TRUE(std::ranges::equal(a.materials[m].texture.pixels(), b.materials[m].texture.pixels()));
  }
}

Frame draw_on_cpu(const Scene& scene, const Camera& camera,
                  const RenderOptions& options = {.layers = every_layer}) {
  return Renderer(scene, {.device = Device::cpu()}).render(camera, options);
}

/// Of its arrays, its pictures in both modes, and its bytes on any number of threads.
void expect_lossless(const Mesh& mesh, const Camera& camera) {
  const Scene source(mesh);
  const PreparedFile file(source);
  EXPECT_TRUE(PreparedFile(source, {.memory = limits::least_prepare_memory}).bytes() == file.bytes());
  const Scene stored = file.open({.verify = true});
  for (const Mode mode : {Mode::surface, Mode::points}) {
    const Frame expected = draw_on_cpu(source, camera, {.layers = every_layer, .mode = mode});
    EXPECT_GT(covered(expected), 0);
    expect_same(expected, draw_on_cpu(stored, camera, {.layers = every_layer, .mode = mode}));
  }
  expect_same_mesh(mesh, stored.mesh(0));
}

const Camera& front_view() {
  static const Camera camera = support::bunny_camera({400, 300});
  return camera;
}

TEST(Prepared, AGpuReadsTheSameWordAtAnyAddress) {
  alignas(8) std::array<std::uint8_t, 24> bytes{};
  std::iota(bytes.begin(), bytes.end(), 200);
  for (std::size_t at = 0; at <= 16; ++at)
    EXPECT_EQ(packed::straddling_word_at(&bytes[at]), packed::word_at(&bytes[at])) << at;
}

TEST(Prepared, EveryFloatAndIndexComesBack) {
  Mesh mesh = support::with_texture(support::with_normals(make_sphere(20, 0.1F)), 37);
  mesh.origin = {0.25, 0, 0};
  constexpr float inf = std::numeric_limits<float>::infinity();
  const auto odd = static_cast<std::uint32_t>(mesh.positions.size());
  mesh.positions.insert(
      mesh.positions.end(),
      {{-0.0F, 0, 1e-42F}, {inf, -inf, 0}, {std::nanf("7"), 1, 2}, {3e38F, -3e38F, 1}, {0.5F, 1, 0}});
  // Degenerate and repeated triangles, some with those vertices. The last two vertices are in none.
  mesh.triangles.insert(mesh.triangles.end(),
                        {{0, 0, 0}, {odd, 1, 1}, {odd + 1, 2, 3}, {4, odd + 2, 5}, mesh.triangles[9]});
  mesh.normals.resize(mesh.positions.size());
  mesh.normals[17] = {};
  mesh.texcoords.resize(mesh.positions.size());
  mesh.texcoord_indices.assign(mesh.triangles.rbegin(), mesh.triangles.rend());
  mesh.vertex_colors.assign(mesh.positions.size(), {1, 200, 3, 4});
  mesh.face_colors.assign(mesh.triangles.size(), {250, 6, 7, 8});
  mesh.vertex_properties["label"] = {std::vector<double>(mesh.positions.size(), 7)};
  mesh.face_properties["gr\u00fcppe"] = {std::vector<std::int64_t>(mesh.triangles.size(), -(1LL << 40)),
                                         {"a", ""}};
  mesh.positions[odd + 3] = {1e6F, -1e6F, 1};
  expect_lossless(mesh, front_view());

  mesh.positions[odd + 3] = {3e38F, -3e38F, 1};
  Scene scene(mesh);
  scene.add_mesh({});
  scene.add_mesh(square(1));  // without an instance
  scene.add_instance(1);
  const Scene stored = through_file(scene);
  ASSERT_EQ(stored.mesh_count(), 3);
  for (std::size_t m = 0; m < 3; ++m) expect_same_mesh(scene.mesh(m), stored.mesh(m));
  EXPECT_TRUE(stored.is_prepared(0) && !scene.is_prepared(0));
}

TEST(Prepared, ASoupKeepsEachOfItsVerticesAndTheSignOfZero) {
  Mesh soup = as_soup(make_sphere(120, 0.2F));
  for (std::size_t v = 0; v < soup.positions.size(); ++v) {
    if (std::abs(soup.positions[v].x) < 0.02F) soup.positions[v].x = v % 2 == 0 ? 0.0F : -0.0F;
    soup.vertex_colors.push_back({static_cast<std::uint8_t>(v), 90, 90});
  }
  expect_lossless(soup, front_view());
}

TEST(Prepared, NormalsAgreeAcrossCellsWhateverTheOrderOfTheFaces) {
  Mesh scan = support::shuffled(support::bunny(1));
  ASSERT_GT(scan.triangles.size(), 2 * preparing::most_records);
  // One stray vertex puts all others into one bucket, which must be split again.
  scan.positions.emplace_back(0, 0, -900);
  expect_lossless(scan, front_view());
  // This has creases everywhere, and its vertices are shared by position alone.
  const Mesh rough = as_soup(support::terrain(300));
  expect_lossless(rough, frame_scene(front_view(), Scene(rough)));
}

TEST(Prepared, AVertexMayHaveMoreTrianglesThanACellHolds) {
  for (const float height : {0.05F, 2.0F}) {  // smooth, and the tip of a cone
    constexpr std::uint32_t sides = preparing::most_records + 5000;
    Mesh cone{.positions = {{0, 0, height}}};
    for (std::uint32_t i = 0; i < sides; ++i) {
      const double angle = 2 * std::numbers::pi * i / sides;
      cone.positions.emplace_back(std::cos(angle), std::sin(angle), 0);
      const std::uint32_t own = 1 + i, next = 1 + (i + 1) % sides;
      cone.triangles.push_back(i % 50 == 0 ? glm::uvec3(next, 0, own) : glm::uvec3(0, own, next));
    }
    expect_lossless(cone, support::bunny_camera({48, 36}));
  }
}

TEST(Prepared, ACloudComesBackAlsoWherePointsCoincide) {
  Mesh cloud{.positions = support::terrain(400).positions};
  cloud.positions.resize(cloud.positions.size() + preparing::most_records + 9, {0.1F, 0.2F, 1.5F});
  expect_lossless(cloud, front_view());
}

TEST(Prepared, BoundsAreThoseOfAllVertices) {
  Mesh mesh = support::bunny();
  mesh.origin = {5e5, 4e6, 0};
  mesh.positions.emplace_back(0.9, 0.9, 0.7);
  Scene source;
  source.add_mesh(mesh);
  source.add_instance(0);
  const Scene stored = through_file(source);
  Chance chance(3);
  for (int i = 0; i < 20; ++i) {
    const glm::dmat4 turn = look_at(chance.point(1), {0, 0, 0});
    Scene a, b;
    a.append(source, turn);
    b.append(stored, turn);
    EXPECT_EQ(a.bounds().min, b.bounds().min);
    EXPECT_EQ(a.bounds().max, b.bounds().max);
  }
}

TEST(Prepared, DamageIsAnErrorWhereItIsReadAndHarmlessElsewhere) {
  Mesh mesh = support::with_texture(make_sphere(70, 0.1F), 256);
  mesh.vertex_colors.assign(mesh.positions.size(), {200, 220, 240});
  mesh.face_properties["label"] = {std::vector<std::int32_t>(mesh.triangles.size(), 3)};
  const PreparedFile file((Scene(mesh)));
  const Camera camera = Camera::perspective({64, 64}, 0.2).look_at({0.3, 0.2, 3}, {0.3, 0.2, 0});
  const Frame expected = draw_on_cpu(Scene(mesh), camera);
  const std::size_t size = file.bytes().size();
  int refused = 0, unread = 0;
  // All of the header, all of the end, and a few bytes of each block.
  for (std::size_t byte = 0; byte < size && !HasFailure();
       byte += byte < 64 ? 1 : (byte + 5000 < size ? 4099 : 37)) {
    SCOPED_TRACE("byte " + std::to_string(byte));
    file.flip_bit(byte, static_cast<int>(byte % 8));
    expect_error<FileError>("damaged", [&] { file.open({.verify = true}); });
    try {
      expect_same(expected, draw_on_cpu(file.open(), camera));
      ++unread;
    } catch (const FileError&) {
      ++refused;
    }
    file.flip_bit(byte, static_cast<int>(byte % 8));
  }
  EXPECT_GT(refused, 100);
  EXPECT_GT(unread, 50);
}

TEST(Prepared, WhatTheProgressCallbackThrowsLeavesNothing) {
  const Scene scene(support::bunny(1));
  const std::filesystem::path path =
      std::filesystem::temp_directory_path() / ("rastrum-stopped-" + std::to_string(getpid()) + ".rastrum");
  double last = 0;
  const auto stop = [&](std::string_view stage, double done) {
    EXPECT_GE(done, std::exchange(last, done));
    if (stage == "packing") throw std::range_error("enough");
  };
  expect_error<std::range_error>("enough", [&] { prepare(scene, path, {.on_progress = stop}); });
  EXPECT_GT(last, 0.4);
  EXPECT_FALSE(std::filesystem::exists(path));
}

/// The nearest of the parts at each pixel, and of equals the first.
void merge_part(const Frame& part, int first_instance, Frame& whole) {
  for (std::size_t i = 0; i < part.ids.size().area(); ++i) {
    if (part.ids.data()[i] < 0 || (whole.ids.data()[i] >= 0 && whole.depth.data()[i] <= part.depth.data()[i]))
      continue;
    whole.color.data()[i] = part.color.data()[i];
    whole.depth.data()[i] = part.depth.data()[i];
    whole.ids.data()[i] = part.ids.data()[i];
    whole.instances.data()[i] = part.instances.data()[i] + first_instance;
  }
}

TEST(Slow, TwentyBillionTrianglesAreTheirPartsPutTogether) {
  const Scene model = through_file(Scene(support::bunny(2)));
  constexpr int side = 135, rows_a_part = 15;
  Scene whole;
  std::vector<Scene> parts(side / rows_a_part);
  for (int i = 0; i < side * side; ++i) {
    // The last rows lie on the first, which is in another group, so all that they show is a tie.
    const int row = i / side % (side - 5);
    const glm::dmat4 place = glm::translate(glm::dmat4(1.0), {1.7 * (i % side), 0, -1.7 * row});
    for (Scene* scene : {&whole, &parts[i / side / rows_a_part]})
      scene->mesh_count() == 0 ? scene->append(model, place) : void(scene->add_instance(0, place));
  }
  ASSERT_GT(whole.triangle_count(), 20'000'000'000U);
  // Orthographic depths are the keys' own bits, so equal depths are ties.
  const Camera camera =
      Camera::orthographic({480, 270}, -130, 130, -70, 70).look_at({114, 100, 60}, {114, 0, -110});
  const RenderOptions options{.layers = Layer::color | Layer::depth | Layer::ids | Layer::instances};
  Frame merged = draw_on_cpu(parts[0], camera, options);
  for (std::size_t p = 1; p < parts.size(); ++p)
    merge_part(draw_on_cpu(parts[p], camera, options), static_cast<int>(p) * rows_a_part * side, merged);
  EXPECT_GT(covered(merged), 50000);
  expect_same(merged, draw_on_cpu(whole, camera, options));
}

}  // namespace
}  // namespace rastrum
