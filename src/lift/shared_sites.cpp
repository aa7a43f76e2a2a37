#include "lift/shared_sites.hpp"

#include "render/visibility.hpp"

namespace rastrum {

SharedSites::Addresses SharedSites::share(const SceneData& scene, LiftSites& sites,
                                          std::span<const std::uint32_t> blocks,
                                          std::span<const InstancePose> poses) {
  Copy& copy = poses.empty() ? in_world_ : in_meshes_;
  const PlacedSites& placed = copy.on_host;
  if (copy.revision != scene.positions_revision() || !std::ranges::equal(copy.blocks, blocks)) {
    copy.revision = 0;  // in case of a failure
    copy.blocks.assign(blocks.begin(), blocks.end());
    sites.place(blocks, poses.empty() ? SiteSpace::world : SiteSpace::mesh, copy.on_host);
    copy.addresses = {{copy.points.share(placed.points), placed.points.size()},
                      copy.patches.share(placed.patches)};
    if (!poses.empty()) copy.shared_instances = copy.instances.share(placed.instances);
    copy.revision = scene.positions_revision();
  }
  if (poses.empty()) return copy.addresses;
  assert(poses.size() == scene.scene().instances().size());
  host_to_world_.clear();
  for (std::size_t i = 0; i < poses.size(); ++i)
    host_to_world_.push_back(to_placement(posed_placement(scene.scene(), i, poses)));
  const auto count = static_cast<std::uint32_t>(placed.points.size());
  device_.for_each(count, rules::PoseSites{to_world_.share(host_to_world_), copy.shared_instances,
                                           copy.addresses.points.data, copy.addresses.patches,
                                           posed_points_.reserve(count), posed_patches_.reserve(count)});
  return {{posed_points_.data(), count}, posed_patches_.data()};
}

}  // namespace rastrum
