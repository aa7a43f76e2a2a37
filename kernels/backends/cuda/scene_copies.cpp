#include "backends/cuda/scene_copies.hpp"

#include <algorithm>

namespace rastrum::cuda {
namespace {

std::size_t free_bytes() {
  std::size_t free = 0, total = 0;
  check(cudaMemGetInfo(&free, &total), "asking for the free memory");
  return free;
}

}  // namespace

SceneCopies::SceneCopies(const SceneData& scene, StreamDevice& device, std::size_t budget,
                         const CudaTuning& tuning)
    : scene_(scene),
      device_(device),
      free_bytes_(free_bytes()),
      budget_(budget == 0 ? free_bytes_ / 4 * 3 : budget),
      staging_(device, std::min(budget_ / 8, tuning.largest_piece)),
      store_(scene, resident_budget(), staging_, device.stream()),
      arrays_(scene, device) {
  device.set_budget([this] { return left_after(arrays_.bytes()); });
}

/// Points stay on the device too if there is room, and are streamed if not.
bool SceneCopies::provide(const DrawList& list, const Needs& needs) {
  const std::size_t allowance = shading_budget();
  Needs with_points = needs;
  with_points.clouds = true;
  with_points.all_points = std::ranges::any_of(list.draws, [&](const Draw& draw) {
    return draw.points && !scene_.meshes()[draw.mesh].triangles.empty();
  });
  return arrays_.provide(with_points, allowance) || arrays_.provide(needs, allowance);
}

/// At up to 25 bytes each, they take a third of the memory that the scene's default budget leaves.
std::size_t SceneCopies::lens_pixels() const { return free_bytes_ / 12 / 25; }

bool SceneCopies::provide_for(const Batch& batch) {
  const DeviceScope scope(device_.index());
  const rules::Wants wants = wants_of(batch.style, batch.layers);
  const bool smooth = wants.normals && !batch.style.flat && batch.mode != Mode::points;
  const bool fits = provide(batch, {wants.surface, wants.normals, smooth, wants.color,
                                    has(batch.layers, Layer::uv), has(batch.layers, Layer::labels)});
  if (!fits && arrays_.has_moving()) host_moves_ = true;
  return fits;
}

std::optional<Bounds> SceneCopies::move_vertices(std::size_t mesh, const NewPositions& positions) {
  const DeviceScope scope(device_.index());
  if (positions.memory == Memory::device)
    device_.require_on_device(std::as_bytes(positions.values), "the positions");
  const Range range("move");
  const bool has_meshlets = !scene_.meshes()[mesh].triangles.empty();
  if (host_moves_) return {};
  // The device takes the mesh over, if that fits the budget.
  MovingMesh* moving =
      has_meshlets && store_.resident_bytes() == 0 ? nullptr : arrays_.start_moving(mesh, shading_budget());
  host_moves_ = moving == nullptr;
  if (host_moves_) return {};
  // It stores the positions, refits the meshlets, and reports whether they still hold together.
  const Refit refit = has_meshlets ? store_.refit_of(mesh) : Refit{};
  MoveReport* report = move_report_.filled(1, 0xFF);
  moving->take(positions, report);
  if (has_meshlets) refit_meshlets(device_.launcher(), refit, moving->arrays(), report);
  const MoveReport result = move_report_.at(0);
  if (result.is_intact == 0) return {};
  const auto [low, high] = result.extent();
  return Bounds{{low.x, low.y, low.z}, {high.x, high.y, high.z}};
}

MeshPositions SceneCopies::recall_positions() {
  const DeviceScope scope(device_.index());
  return arrays_.download_moving();
}

void SceneCopies::positions_changed(std::size_t mesh) {
  const DeviceScope scope(device_.index());
  arrays_.positions_changed(mesh);
  store_.positions_changed(mesh);
}

}  // namespace rastrum::cuda
