#include "selftest/made_meshes.hpp"

#include <glm/gtc/constants.hpp>
#include <glm/gtc/matrix_transform.hpp>
#include <random>

namespace rastrum::made {
namespace {

class Dice {
 public:
  float between(float low, float high) {
    return low + (high - low) * static_cast<float>(random_() >> 8) * 0x1p-24F;
  }
  glm::vec3 in_cube(float reach) {
    return {between(-reach, reach), between(-reach, reach), between(-reach, reach)};
  }
  glm::vec3 in_ball() {
    for (;;) {
      if (const glm::vec3 p = in_cube(1); glm::length(p) < 1) return p;
    }
  }

 private:
  std::mt19937 random_{1};
};

std::uint32_t vertex_count(const Mesh& mesh) { return static_cast<std::uint32_t>(mesh.positions.size()); }

void add_ring(Mesh& mesh, const glm::vec3& center, const glm::vec3& axis, float radius, std::uint32_t steps) {
  const glm::vec3 u = glm::normalize(glm::cross(axis, {0.3F, 0.5F, 0.7F})), v = glm::cross(axis, u);
  for (std::uint32_t step = 0; step < steps; ++step) {
    const float turn = glm::two_pi<float>() * static_cast<float>(step) / static_cast<float>(steps);
    mesh.positions.push_back(center + radius * (std::cos(turn) * u + std::sin(turn) * v));
  }
}

/// `point(u, v)` for u and v from -1 to 1.
template <class Point>
void add_sheet(Mesh& mesh, std::uint32_t side, const Point& point) {
  const float step = 2 / static_cast<float>(side - 1);
  for (std::uint32_t row = 0; row < side; ++row) {
    for (std::uint32_t column = 0; column < side; ++column) {
      const std::uint32_t v = vertex_count(mesh);
      mesh.positions.push_back(
          point(static_cast<float>(column) * step - 1, static_cast<float>(row) * step - 1));
      if (row > 0 && column > 0)
        mesh.triangles.insert(mesh.triangles.end(), {{v, v - 1, v - side - 1}, {v, v - side - 1, v - side}});
    }
  }
}

}  // namespace

Mesh pipes(int count, bool along_axes) {
  constexpr std::uint32_t sides = 24;
  Dice dice;
  Mesh mesh;
  for (int pipe = 0; pipe < count; ++pipe) {
    const glm::vec3 axis = along_axes ? glm::mat3(1.0F)[pipe % 3] : glm::normalize(dice.in_ball());
    const glm::vec3 center = dice.in_cube(20);
    const float length = dice.between(2, 12);
    const std::uint32_t first = vertex_count(mesh);
    for (const float end : {-0.5F, 0.5F}) add_ring(mesh, center + end * length * axis, axis, 0.1F, sides);
    for (std::uint32_t side = 0; side < sides; ++side) {
      const std::uint32_t a = first + side, b = first + (side + 1) % sides;
      mesh.triangles.insert(mesh.triangles.end(), {{a, b, b + sides}, {a, b + sides, a + sides}});
    }
  }
  return mesh;
}

Mesh fans(int count, int needles) {
  Dice dice;
  Mesh mesh;
  for (int fan = 0; fan < count; ++fan) {
    const std::uint32_t hub = vertex_count(mesh);
    const glm::vec3 center = mesh.positions.emplace_back(dice.in_cube(20)),
                    axis = glm::normalize(dice.in_ball());
    add_ring(mesh, center, axis, dice.between(2, 8), needles);
    for (int i = 0; i < needles; ++i)
      mesh.triangles.emplace_back(hub, hub + 1 + i, hub + 1 + (i + 1) % needles);
  }
  return mesh;
}

Mesh terrain(int side) {
  Dice dice;
  Mesh mesh;
  add_sheet(mesh, side, [&](float u, float v) {
    const float hills = 0.12F * std::sin(5 * u) * std::cos(4 * v) + 0.02F * std::sin(31 * u + 17 * v);
    return glm::vec3(u, hills + dice.between(-1, 1) / static_cast<float>(side), -v);
  });
  return mesh;
}

Mesh leaves(int count, float size) {
  Dice dice;
  Mesh mesh;
  for (int leaf = 0; leaf < count; ++leaf) {
    const glm::vec3 center = dice.in_ball();
    mesh.triangles.push_back(glm::uvec3(0, 1, 2) + vertex_count(mesh));
    for (int corner = 0; corner < 3; ++corner) mesh.positions.push_back(center + dice.in_cube(size));
  }
  return mesh;
}

Mesh room(int side, const Mesh& object) {
  Dice dice;
  Mesh mesh;
  for (int wall = 0; wall < 6; ++wall) {
    const float sign = wall < 3 ? 1 : -1;
    add_sheet(mesh, side, [&](float u, float v) {
      const glm::mat3 axes(1.0F);
      return sign * (u * axes[(wall + 1) % 3] - axes[wall % 3]) + v * axes[(wall + 2) % 3] +
             dice.in_cube(0.15F / static_cast<float>(side));
    });
  }
  for (int copy = 0; copy < 5; ++copy) {
    const glm::vec3 place(dice.between(-0.7F, 0.7F), -0.75F, dice.between(-0.7F, 0.2F));
    for (const glm::uvec3& t : object.triangles) mesh.triangles.push_back(t + vertex_count(mesh));
    for (const glm::vec3& p : object.positions) mesh.positions.push_back(place + 0.25F * p);
  }
  return mesh;
}

Mesh with_normals(Mesh mesh) {
  const std::vector<glm::vec3>& p = mesh.positions;
  std::vector<glm::dvec3> sums(p.size(), glm::dvec3(0, 0, 1e-30));
  for (const glm::uvec3& t : mesh.triangles) {
    for (int k = 0; k < 3; ++k) sums[t[k]] += glm::cross(p[t.y] - p[t.x], p[t.z] - p[t.x]);
  }
  for (const glm::dvec3& sum : sums) mesh.normals.emplace_back(glm::normalize(sum));
  return mesh;
}

Mesh with_texture(Mesh mesh, int side) {
  Dice dice;
  const Image<Color> image({side, side});
  for (int i = 0; i < side * side; ++i) {
    const auto channel = [&](int pattern) {
      return static_cast<std::uint8_t>(pattern % 2 * 150 + static_cast<int>(dice.between(40, 100)));
    };
    image.data()[i] = {channel(i % side / 64), channel(i / side / 64),
                       channel(i % side / 256 + i / side / 256)};
  }
  for (const glm::vec3& p : mesh.positions)
    mesh.texcoords.emplace_back(0.5F + 0.4F * p.x + 0.2F * p.z, 0.5F + 0.4F * p.y - 0.2F * p.z);
  mesh.materials = {{.texture = image}};
  return mesh;
}

}  // namespace rastrum::made
