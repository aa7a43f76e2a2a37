#include "cli/mends.hpp"

#include <algorithm>
#include <cmath>
#include <glm/geometric.hpp>
#include <glm/matrix.hpp>

#include "cli/values.hpp"

namespace rastrum::cli {
namespace {

struct Mend {
  std::string cause, flags;
  glm::dmat4 transform;
};

/// The likeliest first.
std::vector<Mend> usual_mends(const CameraSet& views) {
  std::vector<Mend> mends;
  const std::filesystem::path dataparser = views.source.parent_path() / "dataparser_transforms.json";
  try {
    mends.push_back({"was exported by nerfstudio", "--transform " + dataparser.string(),
                     load_transform(dataparser, views)});
  } catch (const FileError&) {
    // Most projects have no such file.
  }
  mends.push_back(
      {"is in the frame that the poses had first", "--undo-applied-transform", views.applied_transform});
  for (const std::string scale : {"1000", "0.001", "100", "0.01"})
    mends.push_back({"is in another unit", "--mesh-scale " + scale, glm::dmat3(parse_number(scale))});
  for (const auto& [cause, rows] :
       {std::pair<std::string, std::string>{"has y up, and the cameras z", "1,0,0,0,0,0,-1,0,0,1,0,0"},
        {"has z up, and the cameras y", "1,0,0,0,0,0,1,0,0,-1,0,0"},
        {"has y and z negated", "1,0,0,0,0,-1,0,0,0,0,-1,0"},
        {"has x and y swapped and z negated", "0,1,0,0,1,0,0,0,0,0,-1,0"}})
    mends.push_back({cause, "--transform " + rows, parse_matrix(rows)});
  return mends;
}

/// From 0 to 1: how much a ball looks like what the camera was pointed at, or like the room around it.
double plausibility(const Camera& camera, const glm::dvec3& center, double radius, double camera_spread) {
  const auto about = [](double ratio) { return ratio > 0 ? std::exp(-std::pow(std::log(ratio), 2) / 4) : 0; };
  const double distance = glm::length(glm::dvec3(camera.view_matrix() * glm::dvec4(center, 1)));
  if (distance < radius) return about(camera_spread / radius);
  const std::optional<glm::dvec3> seen = camera.project(center);
  if (!seen) return 0;
  const glm::dvec2 off = glm::dvec2(*seen) / glm::dvec2(camera.size().width, camera.size().height) - 0.5;
  return std::exp(-4 * glm::dot(off, off)) * about(3 * radius / distance);
}

double plausibility(const CameraSet& views, const Bounds& box, const glm::dmat4& transform) {
  Bounds moved, eyes;
  for (int corner = 0; corner < 8; ++corner)
    moved.extend(glm::dvec3(transform * glm::dvec4(box.corner(corner), 1)));
  for (const Camera& camera : views.cameras) eyes.extend(glm::dvec3(glm::inverse(camera.view_matrix())[3]));
  double sum = 0;
  for (const Camera& camera : views.cameras)
    sum += plausibility(camera, moved.center(), glm::distance(moved.min, moved.max) / 2,
                        glm::distance(eyes.min, eyes.max));
  return sum / static_cast<double>(views.cameras.size());
}

}  // namespace

std::string likely_mend(const CameraSet& views, const Bounds& box) {
  if (box.empty()) return {};
  constexpr double clearly = 0.3, noticeably = 0.05;
  double to_beat = plausibility(views, box, glm::dmat4(1.0)) + clearly;
  std::string best;
  for (const Mend& mend : usual_mends(views)) {
    const double score = plausibility(views, box, mend.transform);
    if (!(score > to_beat)) continue;
    to_beat = score + noticeably;
    best = "It looks as if the mesh " + mend.cause + ": try " + mend.flags;
  }
  return best;
}

}  // namespace rastrum::cli
