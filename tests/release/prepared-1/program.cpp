// A user's program for prepared files. Never edit this file. Its argument is a folder to write to.

#include <rastrum/rastrum.hpp>

int main(int /*count*/, char** words) try {
  const std::filesystem::path folder = words[1];
  const rastrum::Scene source({.positions = {{0, 0, -1}, {1, 0, -1}, {0, 1, -1}}, .triangles = {{0, 1, 2}}});
  double last = 0;
  const rastrum::PrepareReport report =
      rastrum::prepare(source, folder / "one.rastrum",
                       {.memory = rastrum::limits::least_prepare_memory,
                        .temp = folder,
                        .threads = 1,
                        .on_progress = [&](std::string_view /*stage*/, double done) { last = done; }});
  const std::vector<std::filesystem::path> models(2, folder / "one.rastrum");
  rastrum::prepare(models, folder / "two.rastrum");
  const rastrum::Scene scene = rastrum::load_scene(folder / "two.rastrum", {.verify = true});
  const bool is_right = last == 1 && report.triangles == 1 && report.vertices == 3 &&
                        report.warnings.empty() && report.bytes == std::filesystem::file_size(models[0]) &&
                        scene.is_prepared(1) && scene.mesh(1).positions == source.mesh(0).positions;
  return is_right ? 0 : 1;
} catch (const std::exception&) {
  return 2;
}
