#include "rastrum/frame.hpp"

#include <algorithm>

#include "checks.hpp"
#include "device/parallel.hpp"

namespace rastrum {

std::vector<float> interpolate(const Scene& scene, const Frame& frame, std::span<const float> attributes,
                               int channels, const InterpolateOptions& options) {
  const Mesh& mesh = scene.mesh(options.mesh);
  require(channels >= 1, "channels", "1 or more", channels);
  const auto width = static_cast<std::size_t>(channels);
  require(attributes.size() == mesh.positions.size() * width, "the number of attributes",
          std::to_string(channels) + " for each of " + std::to_string(mesh.positions.size()) + " vertices",
          static_cast<double>(attributes.size()));
  if (frame.ids.empty() || frame.barycentrics.size() != frame.ids.size())
    throw InvalidArgument("the frame needs the layers ids and barycentrics");
  const bool several = scene.mesh_count() > 1, points = options.points || mesh.triangles.empty();
  if (several && frame.instances.size() != frame.ids.size())
    throw InvalidArgument("the frame of a scene with several meshes needs the layer instances");

  const auto ids = frame.ids.pixels(), instances = frame.instances.pixels();
  const auto weights = frame.barycentrics.pixels();
  std::vector<float> values(ids.size() * width, options.fill);
  parallel_runs(ids.size(), grain::heavy_items, [&](std::size_t begin, std::size_t end) {
    for (std::size_t pixel = begin; pixel < end; ++pixel) {
      if (ids[pixel] < 0) continue;
      const auto id = static_cast<std::uint32_t>(ids[pixel]);
      const auto instance = static_cast<std::size_t>(several ? instances[pixel] : 0);
      const bool known = instance < scene.instances().size();
      if (known && scene.instances()[instance].mesh != options.mesh) continue;
      if (!known || id >= (points ? mesh.positions.size() : mesh.triangles.size()))
        throw InvalidArgument("the frame does not show this scene");
      const glm::uvec3 corners = points ? glm::uvec3(id) : mesh.triangles[id];
      for (std::size_t c = 0; c < width; ++c) {
        values[pixel * width + c] = weights[pixel].x * attributes[corners.x * width + c] +
                                    weights[pixel].y * attributes[corners.y * width + c] +
                                    weights[pixel].z * attributes[corners.z * width + c];
      }
    }
  });
  return values;
}

std::vector<glm::dvec3> depth_to_points(const Camera& camera, const Image<float>& depth) {
  if (depth.size() != camera.size()) {
    throw InvalidArgument("depth must have the camera's size, " + std::to_string(camera.size().width) + "x" +
                          std::to_string(camera.size().height));
  }
  const bool sees_behind = camera.lens().model != LensModel::perspective && !camera.is_panoramic();
  std::vector<std::vector<glm::dvec3>> rows(depth.height());
  parallel_for(rows.size(), [&](std::size_t row) {
    const auto values = depth.pixels().subspan(row * depth.width(), depth.width());
    for (int column = 0; column < depth.width(); ++column) {
      const float value = values[column];
      if (!(value > 0 || (value < 0 && sees_behind))) continue;
      const glm::dvec2 center(column + 0.5, static_cast<double>(row) + 0.5);
      if (value < 0 && camera.unproject(center, 1)) continue;
      if (const auto point = camera.unproject(center, value)) rows[row].push_back(*point);
    }
  });
  std::vector<glm::dvec3> points;
  for (const auto& row : rows) points.insert(points.end(), row.begin(), row.end());
  return points;
}

}  // namespace rastrum
