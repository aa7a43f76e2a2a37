#include <iostream>
#include <rastrum/rastrum.hpp>

int main() {
  rastrum::Mesh mesh;
  mesh.positions = {{-1, -1, -2}, {1, -1, -2}, {0, 1, -2}};
  mesh.triangles = {{0, 1, 2}};
  rastrum::Renderer renderer{rastrum::Scene(mesh)};
  const rastrum::Frame frame =
      renderer.render(rastrum::Camera::perspective({9, 9}, 1), {.layers = rastrum::Layer::depth});
  const rastrum::DeviceInfo cuda = rastrum::devices().back();
  std::cout << "depth " << frame.depth.at(4, 4) << "; cuda: " << cuda.description << '\n';
  return frame.depth.at(4, 4) == 2 && !cuda.available ? 0 : 1;
}
