// Marks a mesh's vertices in an image with the matrix functions alone: no renderer.
//   sample-project-vertices MESH [picture.png]

#include <algorithm>
#include <glm/geometric.hpp>
#include <iostream>
#include <rastrum/rastrum.hpp>

int main(int count, char** words) try {
  if (count < 2) {
    std::cerr << "usage: sample-project-vertices MESH [picture.png]\n";
    return 2;
  }
  const rastrum::Scene scene = rastrum::load_scene(words[1]);
  const rastrum::Bounds box = scene.bounds();
  const double reach = glm::distance(box.min, box.max);
  const rastrum::Size size{960, 540};
  const glm::dmat4 matrix =
      rastrum::perspective(glm::radians(40.0), 960.0 / 540, reach / 100, rastrum::infinity) *
      rastrum::look_at(box.center() + reach * glm::dvec3(0.3, 0.4, 1.1), box.center());

  const rastrum::Image<rastrum::Color> image(size);
  std::ranges::fill(image.pixels(), rastrum::Color{255, 255, 255});
  std::size_t shown = 0;
  for (const rastrum::Instance& instance : scene.instances()) {
    const rastrum::Mesh& mesh = scene.mesh(instance.mesh);
    const glm::dmat4 to_clip = matrix * instance.transform;
    for (const glm::vec3& position : mesh.positions) {
      const glm::dvec3 pixel = rastrum::project_to_pixel(to_clip, size, mesh.origin + glm::dvec3(position));
      if (!(pixel.x >= 0 && pixel.y >= 0 && pixel.x < size.width && pixel.y < size.height)) continue;
      image.at(static_cast<int>(pixel.x), static_cast<int>(pixel.y)) = {20, 40, 120};
      ++shown;
    }
  }
  rastrum::save(image, count > 2 ? words[2] : "vertices.png");

  const rastrum::ScreenRect rect = rastrum::project_bounds(matrix, size, box);
  std::cout << shown << " of " << scene.vertex_count() << " vertices are in the image; their box covers ("
            << rect.min.x << ", " << rect.min.y << ") to (" << rect.max.x << ", " << rect.max.y << ")\n";
} catch (const std::exception& error) {
  std::cerr << error.what() << '\n';
  return 1;
}
