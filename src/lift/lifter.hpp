#pragma once

#include "lift/lift_sites.hpp"
#include "lift/reducers.hpp"
#include "render/engine.hpp"

namespace rastrum {

struct SiteView;

/// The workings of a Lift. It works on its renderer's device while the memory budget has room for that, and
/// then moves what it has gathered to the host, for good.
class Lifter {
 public:
  Lifter(Engine& engine, const LiftOptions& options);

  void add(const Camera& given, const Raster& image, const Raster& weight = {},
           std::span<const InstancePose> poses = {});
  LiftResult result() const;
  std::vector<std::byte> partial() const;
  void merge(std::span<const std::byte> partial);

 private:
  /// What two lifts must share to be merged. No channels mean no view yet.
  struct Layout {
    std::uint32_t onto, reduce, sites, channels, is_srgb;

    bool operator==(const Layout&) const = default;
  };

  /// An image where the kernels can read it.
  struct ImageCopy {
    DeviceArray<std::byte> uploaded;
    std::vector<std::byte> downloaded{};
  };

  /// All that it keeps on one device.
  struct Arrays {
    ComputeDevice& device;
    std::unique_ptr<Reducer> reducer{};
    SharedSites sites{device}, own_sites{device};
    BudgetedArray<std::uint32_t> first_runs{device}, site_runs{device}, large_numbers{device};
    BudgetedArray<rules::Taps> taps{device};
    ImageCopy image{DeviceArray<std::byte>(device)}, given_weights{DeviceArray<std::byte>(device)};
    DeviceArray<float> to_linear{device}, pixel_weights{device};
    DeviceArray<rules::PixelRun> runs{device};
    DeviceArray<std::uint32_t> loose_runs{device};
    DeviceArray<rules::LooseRuns::Counts> loose_counts{device};
  };

  /// Runs `work` as a query of the engine, with the arrays on the query's device.
  void run(const Engine::QueryWork& work);
  void move_to(ComputeDevice& device);
  void update_sites(const SceneData& scene);
  SharedSites::Addresses share_sites(const SceneData& scene, std::span<const InstancePose> poses);
  void require_layout(const Layout& layout) const;
  std::unique_ptr<Reducer> reducer_on(ComputeDevice& device, const Layout& layout) const;
  Reducer& reducer_for(const Layout& layout);
  rules::Picture share_picture(const Raster& raster, const char* name, ImageCopy& copy);
  const float* weigh_pixels(const rules::Picture& picture, Size size, const Raster& weight);
  RenderOptions drawing(const VisibilityQuery& query, const Camera& camera) const;
  bool lets_sites_own_pixels() const;
  rules::LooseRuns link_runs(const SiteView& view, const Frame& frame, const std::uint32_t* element_sites);

  Engine& engine_;
  LiftOptions options_;
  Layout layout_{};
  LiftSites sites_;
  LiftSites own_sites_;  ///< in their meshes' spaces, once a view has had poses
  std::uint64_t sites_revision_ = 0, own_sites_revision_ = 0;
  mutable bool on_host_ = false;
  std::unique_ptr<Arrays> arrays_;
};

}  // namespace rastrum
