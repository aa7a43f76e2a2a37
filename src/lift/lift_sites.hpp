#pragma once

// Where a Lift's elements are, and how large.

#include "device/device_array.hpp"
#include "geometry/scene_data.hpp"
#include "lift/view.hpp"
#include "rastrum/lift.hpp"

namespace rastrum {

/// Neighbours in the list are neighbours in space, so that a view's pixels stay in the cache.
struct LiftSites {
  std::vector<rules::Vec3d> points;  ///< in the world
  std::vector<rules::Patch> patches;
  std::vector<std::uint32_t> texels;  ///< if they are texels on a chart: each one's index in the texture
  std::vector<std::uint32_t> element_sites;  ///< else the site of each vertex or face
};

/// Their order does not depend on how vertices have been moved. Throws InvalidArgument if there are no texels
/// to be had.
LiftSites find_lift_sites(const SceneData& scene, const LiftOptions& options);

/// LiftSites where a device's kernels can read them.
class SharedSites {
 public:
  struct Addresses {
    const rules::Vec3d* points;
    const rules::Patch* patches;
    const std::uint32_t* element_sites;
  };

  explicit SharedSites(ComputeDevice& device) : points_(device), patches_(device), element_sites_(device) {}

  /// They are copied again only if `revision` has changed. Throws OverBudget.
  Addresses share(const LiftSites& sites, std::uint64_t revision);

 private:
  BudgetedArray<rules::Vec3d> points_;
  BudgetedArray<rules::Patch> patches_;
  BudgetedArray<std::uint32_t> element_sites_;
  Addresses addresses_{};
  std::uint64_t revision_ = 0;
};

/// Puts a result for the sites into the order of their elements. The charts of a texture are padded.
LiftResult in_element_order(const LiftResult& of_sites, const LiftSites& sites, const LiftOptions& options);

}  // namespace rastrum
