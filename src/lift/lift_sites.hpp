#pragma once

// Where a Lift's elements are, and how large.

#include "device/device_array.hpp"
#include "geometry/scene_data.hpp"
#include "lift/view.hpp"
#include "rastrum/lift.hpp"

namespace rastrum {

/// Neighbours in the list are neighbours in space, so that a view's pixels stay in the cache.
struct LiftSites {
  std::vector<rules::Vec3d> points;  ///< in the world, or each in its mesh's space
  std::vector<rules::Patch> patches;
  std::vector<std::uint32_t> texels;  ///< if they are texels on a chart: each one's index in the texture
  std::vector<std::uint32_t> element_sites;  ///< else the site of each vertex or face
  std::vector<std::uint32_t> instances;  ///< that each site belongs to, if they are in their meshes' spaces
};

enum class SiteSpace { world, mesh };

/// Their order depends neither on the space nor on how vertices have been moved. Throws InvalidArgument if
/// there are no texels to be had.
LiftSites find_lift_sites(const SceneData& scene, const LiftOptions& options, SiteSpace space);

/// LiftSites where a device's kernels can read them.
class SharedSites {
 public:
  struct Addresses {
    const rules::Vec3d* points;
    const rules::Patch* patches;
    const std::uint32_t* element_sites;
  };

  explicit SharedSites(ComputeDevice& device) : device_(device) {}

  /// They are copied again only if `revision` has changed. Throws OverBudget.
  Addresses share(const LiftSites& sites, std::uint64_t revision);

  /// The same for sites in their meshes' spaces. The result is in the world, with each instance where `poses`
  /// has it, and lasts until the next call.
  Addresses share_posed(const LiftSites& sites, std::uint64_t revision, const Scene& scene,
                        std::span<const InstancePose> poses);

 private:
  ComputeDevice& device_;
  BudgetedArray<rules::Vec3d> points_{device_}, posed_points_{device_};
  BudgetedArray<rules::Patch> patches_{device_}, posed_patches_{device_};
  BudgetedArray<std::uint32_t> element_sites_{device_}, instances_{device_};
  BudgetedArray<rules::Placement> to_world_{device_};
  std::vector<rules::Placement> host_to_world_;
  const std::uint32_t* shared_instances_ = nullptr;
  Addresses addresses_{};
  std::uint64_t revision_ = 0;
};

/// Puts a result for the sites into the order of their elements. The charts of a texture are padded.
LiftResult in_element_order(const LiftResult& of_sites, const LiftSites& sites, const LiftOptions& options);

}  // namespace rastrum
