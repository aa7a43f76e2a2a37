// Builds an off-centre frustum and renders a procedural scene through it: no input file.
//   sample-frustum [picture.png]

#include <cmath>
#include <glm/gtc/matrix_transform.hpp>
#include <iostream>
#include <numbers>
#include <rastrum/rastrum.hpp>

namespace {

rastrum::Mesh make_knot(unsigned along, unsigned around) {
  const auto path = [](double t) {
    const double radius = 2 + std::cos(3 * t);
    return glm::dvec3(radius * std::cos(2 * t), radius * std::sin(2 * t), 1.3 * std::sin(3 * t));
  };
  rastrum::Mesh mesh;
  for (unsigned i = 0; i < along; ++i) {
    const double t = 2 * std::numbers::pi * i / along;
    const glm::dvec3 ahead = path(t + 1e-4) - path(t);
    const glm::dvec3 side = glm::normalize(glm::cross(ahead, path(t))),
                     out = glm::normalize(glm::cross(ahead, side));
    for (unsigned j = 0; j < around; ++j) {
      const double turn = 2 * std::numbers::pi * j / around,
                   thickness = 0.5 + 0.05 * std::sin(6 * turn + 30 * t);
      mesh.positions.emplace_back(path(t) + thickness * (std::cos(turn) * side + std::sin(turn) * out));
      const auto vertex = [&](unsigned di, unsigned dj) {
        return (i + di) % along * around + (j + dj) % around;
      };
      mesh.triangles.emplace_back(vertex(0, 0), vertex(0, 1), vertex(1, 1));
      mesh.triangles.emplace_back(vertex(0, 0), vertex(1, 1), vertex(1, 0));
    }
  }
  mesh.materials.emplace_back().color = {0.8, 0.3, 0.1, 1};
  return mesh;
}

}  // namespace

int main(int count, char** words) try {
  rastrum::Scene scene;
  const std::size_t knot = scene.add_mesh(make_knot(1200, 128));
  for (int i = 0; i < 4; ++i) {
    scene.add_instance(
        knot, glm::rotate(glm::translate(glm::dmat4(1.0), {8.0 * i, 0, -7.0 * i}), 0.5 * i, {0, 1, 0}));
  }

  // The window on the near plane lies to the right of the axis, as with a shift lens.
  const double left = -0.42, right = 1.0, bottom = -0.4, top = 0.4, near = 1, far = 100;
  const glm::dmat4 matrix = rastrum::frustum(left, right, bottom, top, near, far);
  for (int row = 0; row < 4; ++row) {
    std::cout << matrix[0][row] << '\t' << matrix[1][row] << '\t' << matrix[2][row] << '\t' << matrix[3][row]
              << '\n';
  }

  const auto camera = rastrum::Camera::frustum({1280, 720}, left, right, bottom, top, near, far)
                          .look_at({0, 0, 11}, {0, 0, 0});
  rastrum::Renderer renderer(scene);
  const rastrum::Frame frame = renderer.render(camera, {.layers = rastrum::Layer::color, .samples = 4});
  const char* path = count > 1 ? words[1] : "frustum.png";
  rastrum::save(frame.color, path);
  std::cout << scene.triangle_count() << " triangles on " << renderer.device().device.name() << ", saved as "
            << path << '\n';
} catch (const std::exception& error) {
  std::cerr << error.what() << '\n';
  return 1;
}
