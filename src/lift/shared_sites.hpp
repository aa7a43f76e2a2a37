#pragma once

// A lift's sites where a device's kernels can read them.

#include "device/device_array.hpp"
#include "lift/lift_sites.hpp"

namespace rastrum {

class SharedSites {
 public:
  struct Addresses {
    rules::Array<rules::Vec3d> points;
    const rules::Patch* patches;
  };

  explicit SharedSites(ComputeDevice& device) : device_(device) {}

  /// The sites of some blocks in the world, with each instance where `poses` has it, if there are any. They
  /// last until the next call, and are placed again only if that is for other blocks or moved vertices.
  /// Throws OverBudget.
  Addresses share(const SceneData& scene, LiftSites& sites, std::span<const std::uint32_t> blocks,
                  std::span<const InstancePose> poses);

 private:
  /// The last sites that were placed in one space.
  struct Copy {
    ComputeDevice& device;
    std::uint64_t revision = 0;
    std::vector<std::uint32_t> blocks{};
    PlacedSites on_host{};
    BudgetedArray<rules::Vec3d> points{device};
    BudgetedArray<rules::Patch> patches{device};
    BudgetedArray<std::uint32_t> instances{device};
    Addresses addresses{};
    const std::uint32_t* shared_instances = nullptr;
  };

  ComputeDevice& device_;
  Copy in_world_{device_}, in_meshes_{device_};
  BudgetedArray<rules::Vec3d> posed_points_{device_};
  BudgetedArray<rules::Patch> posed_patches_{device_};
  BudgetedArray<rules::Placement> to_world_{device_};
  std::vector<rules::Placement> host_to_world_;
};

}  // namespace rastrum
