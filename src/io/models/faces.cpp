#include "io/models/faces.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "checks.hpp"
#include "device/memory.hpp"
#include "device/parallel.hpp"
#include "geometry/mesh.hpp"
#include "geometry/srgb.hpp"
#include "io/models/triangulate.hpp"
#include "rastrum/limits.hpp"

namespace rastrum::io {
namespace {

constexpr Color white{255, 255, 255};

void add_fan(std::vector<glm::uvec3>& triangles, const std::vector<std::uint32_t>& ring) {
  for (std::size_t i = 2; i < ring.size(); ++i) triangles.emplace_back(ring[0], ring[i - 1], ring[i]);
}

std::uint32_t fan_corner(std::span<const glm::uvec3> fan, std::size_t corner) {
  return corner < 2 ? fan[0][static_cast<int>(corner)] : fan[corner - 2].z;
}

void recut(std::span<glm::uvec3> fan, const std::vector<glm::uvec3>& corners) {
  const std::vector<glm::uvec3> old(fan.begin(), fan.end());
  for (std::size_t t = 0; t < fan.size(); ++t)
    fan[t] = {fan_corner(old, corners[t].x), fan_corner(old, corners[t].y), fan_corner(old, corners[t].z)};
}

/// Points no_index at a new zero value, and drops indices that only repeat the triangles'.
template <class T>
void settle(Column<T>& values, Column<glm::uvec3>& indices, const MeshDraft& mesh) {
  if (values.size() == mesh.positions.size() && std::ranges::equal(indices, mesh.triangles)) indices = {};
  const auto zero = static_cast<std::uint32_t>(values.size());
  for (glm::uvec3& corners : indices) {
    if (std::max({corners.x, corners.y, corners.z}) != no_index) continue;
    corners = glm::min(corners, zero);
    values.grow(zero + 1, T(0), mesh.scratch);
  }
}

}  // namespace

void Faces::add(const Polygon& polygon) {
  last_ = triangles_.size();
  const std::size_t corners = polygon.vertices.size();
  if (corners < 3) skipped_.as_vector().push_back(static_cast<std::uint32_t>(last_));
  if (corners > 3)
    fans_.as_vector().push_back({static_cast<std::uint32_t>(last_), static_cast<std::uint32_t>(corners - 2)});
  add_fan(triangles_.as_vector(), polygon.vertices);
  for (const auto& [indices, ring] :
       {std::pair{&normals_, &polygon.normals}, {&texcoords_, &polygon.texcoords}}) {
    if (ring->empty()) continue;
    indices->as_vector().resize(last_, glm::uvec3(no_index));
    add_fan(indices->as_vector(), *ring);
  }
}

void Faces::paint(Color color) {
  colors_.as_vector().resize(last_, white);
  colors_.as_vector().resize(size(), color);
}

void Faces::assign_material(std::uint32_t material) {
  materials_.as_vector().resize(last_, no_index);
  materials_.as_vector().resize(size(), material);
}

void Faces::spill(Scratch* scratch) {
  const auto spill_all = [&](auto&... columns) { (columns.spill(scratch), ...); };
  spill_all(triangles_, normals_, texcoords_, own_texcoords, colors_, materials_, fans_, skipped_);
}

void Faces::map_materials(std::span<const std::uint32_t> to, std::uint32_t unassigned, Scratch* scratch) {
  materials_.grow(size(), no_index, scratch);
  for (std::uint32_t& material : materials_) material = material < to.size() ? to[material] : unassigned;
}

void Faces::number_polygons(std::int64_t& next, std::int32_t* numbers) const {
  const Fan* fan = fans_.begin();
  const std::uint32_t* skip = skipped_.begin();
  for (std::uint32_t triangle = 0; triangle < size();) {
    for (; skip != skipped_.end() && *skip == triangle; ++skip) ++next;
    const std::uint32_t count = fan != fans_.end() && fan->first == triangle ? (fan++)->count : 1;
    std::fill_n(numbers + triangle, count, static_cast<std::int32_t>(next++));
    triangle += count;
  }
  next += skipped_.end() - skip;
}

void Faces::move_into(MeshDraft& mesh, std::size_t first, std::uint32_t first_texcoord,
                      const InputFile& file) {
  const auto move = [&]<class T>(const Column<T>& from, Column<T>& to, T filler) {
    if (!to.empty())
      std::fill_n(std::ranges::copy(from, to.data() + first).out, size() - from.size(), filler);
  };
  for (glm::uvec3& corners : texcoords_) corners += corners.x == no_index ? 0 : first_texcoord;
  if (!own_texcoords.empty()) std::ranges::copy(own_texcoords, mesh.texcoords.data() + first_texcoord);
  move(triangles_, mesh.triangles, {});
  move(normals_, mesh.normal_indices, glm::uvec3(no_index));
  move(texcoords_, mesh.texcoord_indices, glm::uvec3(no_index));
  move(colors_, mesh.face_colors, white);
  move(materials_, mesh.face_materials, 0U);
  std::vector<glm::dvec3> ring;
  for (const Fan fan : fans_) {
    ring.resize(fan.count + 2);
    for (std::size_t i = 0; i < ring.size(); ++i)
      ring[i] = mesh.positions[fan_corner({&triangles_[fan.first], fan.count}, i)];
    const auto corners = cut_concave(ring);
    if (!corners)
      file.fail("the concave polygon at triangle " + std::to_string(first + fan.first) +
                " is too intricate to triangulate");
    for (auto* indices : {&mesh.triangles, &mesh.normal_indices, &mesh.texcoord_indices}) {
      if (!corners->empty() && !indices->empty())
        recut({indices->data() + first + fan.first, fan.count}, *corners);
    }
  }
  *this = {};
}

std::size_t Faces::assemble(std::span<Faces> runs, Mesh& mesh, const InputFile& file, bool with_polygons) {
  MeshDraft draft(std::move(mesh));
  const std::size_t skipped = assemble(runs, draft, file, with_polygons);
  mesh = std::move(draft).to_mesh();
  return skipped;
}

std::size_t Faces::assemble(std::span<Faces> runs, MeshDraft& mesh, const InputFile& file,
                            bool with_polygons) {
  std::vector<std::size_t> firsts;
  std::vector<std::uint32_t> first_texcoords;
  std::size_t total = 0, skipped = 0, texcoords = mesh.texcoords.size();
  for (const Faces& run : runs) {
    firsts.push_back(std::exchange(total, total + run.size()));
    first_texcoords.push_back(run.own_texcoords.empty() ? 0 : static_cast<std::uint32_t>(texcoords));
    texcoords += run.own_texcoords.size();
    skipped += run.skipped_.size();
  }
  if (total > limits::mesh_elements)
    file.fail("it has more than " + std::to_string(limits::mesh_elements) + " triangles");
  if (texcoords > limits::mesh_elements)
    file.fail("it has more than " + std::to_string(limits::mesh_elements) + " texture coordinates");
  mesh.texcoords.grow(texcoords, {}, mesh.scratch);
  if (with_polygons && total != 0 &&
      (skipped != 0 || std::ranges::any_of(runs, [](const Faces& run) { return !run.fans_.empty(); }))) {
    Column<std::int32_t> numbers(total, mesh.scratch);
    std::int64_t next = 0;
    for (std::size_t r = 0; r < runs.size(); ++r) runs[r].number_polygons(next, numbers.data() + firsts[r]);
    mesh.face_properties["polygon"] = {std::move(numbers)};
  }
  const auto make_room = [&](auto Faces::*from, auto& to) {
    if (std::ranges::any_of(runs, [&](const Faces& run) { return !(run.*from).empty(); }))
      mesh.allocate(to, total);
  };
  make_room(&Faces::triangles_, mesh.triangles);
  make_room(&Faces::normals_, mesh.normal_indices);
  make_room(&Faces::texcoords_, mesh.texcoord_indices);
  make_room(&Faces::colors_, mesh.face_colors);
  make_room(&Faces::materials_, mesh.face_materials);
  parallel_for(runs.size(),
               [&](std::size_t r) { runs[r].move_into(mesh, firsts[r], first_texcoords[r], file); });
  settle(mesh.normals, mesh.normal_indices, mesh);
  settle(mesh.texcoords, mesh.texcoord_indices, mesh);
  return skipped;
}

Color to_color(const glm::dvec4& channels, bool bytes) {
  const auto byte = [&](double value) {
    return unit_to_byte(static_cast<float>(bytes ? value / 255 : value));
  };
  return {byte(channels.r), byte(channels.g), byte(channels.b), byte(channels.a)};
}

std::vector<Color> to_colors(std::span<const glm::vec3> channels) {
  return std::move(to_colors(channels, nullptr).as_vector());
}

Column<Color> to_colors(std::span<const glm::vec3> channels, Scratch* scratch) {
  const bool bytes = std::ranges::any_of(channels, [](const glm::vec3& c) {
    return std::max({c.r, c.g, c.b}) >= 2;
  });
  Column<Color> colors(channels.size(), scratch);
  std::ranges::transform(channels, colors.begin(), [&](const glm::vec3& c) {
    return to_color({c, 255}, bytes);
  });
  return colors;
}

glm::vec4 from_srgb(const glm::vec3& coded) {
  const auto linear = [](float value) { return color_tables().to_linear[unit_to_byte(value)]; };
  return {linear(coded.r), linear(coded.g), linear(coded.b), 1};
}

Material plain_material() {
  const rules::Vec3 plain = rules::plain_color();
  return {.color = {plain.x, plain.y, plain.z, 1}};
}

std::string bad_index(double index, std::size_t count, const char* what, const char* plural) {
  const std::string number = std::abs(index) < 1e15 && index == std::floor(index)
                                 ? std::to_string(std::llround(index))
                                 : to_text(index);
  return std::string(what) + " index " + number + " is out of range: the file has " + std::to_string(count) +
         " " + plural;
}

}  // namespace rastrum::io
