#pragma once

#include "lift/reducers.hpp"
#include "lift/shared_sites.hpp"
#include "render/engine.hpp"

namespace rastrum {

struct SiteView;

/// The workings of a Lift. It works on its renderer's device while the memory budget has room for that, and
/// then moves what it has gathered to the host, for good.
class Lifter {
 public:
  /// The host takes more sites than `step` in steps of so many, and leaves out those that are out of view.
  /// Its working memory, about 100 bytes a site, then follows the step and not the scene.
  Lifter(Engine& engine, const LiftOptions& options, std::uint32_t step = 1U << 21);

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
    SharedSites sites{device};
    BudgetedArray<std::uint32_t> element_sites{device}, first_runs{device}, site_runs{device},
        large_numbers{device};
    const std::uint32_t* shared_element_sites = nullptr;
    BudgetedArray<rules::Taps> taps{device};
    /// Only for a view in steps.
    BudgetedArray<std::uint32_t> step_runs{device};
    BudgetedArray<std::uint8_t> seen{device};
    BudgetedArray<rules::Taps> seen_taps{device};
    ImageCopy image{DeviceArray<std::byte>(device)}, given_weights{DeviceArray<std::byte>(device)};
    DeviceArray<float> to_linear{device}, pixel_weights{device};
    DeviceArray<rules::PixelRun> runs{device};
    DeviceArray<std::uint32_t> loose_runs{device};
    DeviceArray<rules::LooseRuns::Counts> loose_counts{device};
  };

  /// A view, on its way from its frame to what it says of each site.
  struct Sighting {
    VisibilityQuery& query;
    const Camera& camera;
    const RenderOptions& options;
    const Frame& frame;
    rules::LiftView found;
    std::uint64_t tapped = 0;  ///< at least the sites that take taps
    bool is_linked = false;
  };

  /// Runs `work` as a query of the engine, with the arrays on the query's device.
  void run(const Engine::QueryWork& work);
  void move_to(ComputeDevice& device);
  void require_layout(const Layout& layout) const;
  std::unique_ptr<Reducer> reducer_on(ComputeDevice& device, const Layout& layout) const;
  Reducer& reducer_for(const Layout& layout);
  rules::Picture share_picture(const Raster& raster, const char* name, ImageCopy& copy);
  const float* weigh_pixels(const rules::Picture& picture, Size size, const Raster& weight);
  RenderOptions drawing(const VisibilityQuery& query, const Camera& camera) const;
  bool lets_sites_own_pixels() const;
  rules::LooseRuns link_runs(const SiteView& view, const Frame& frame);
  void look_at_once(Sighting& sighting);
  void look_in_steps(Sighting& sighting);
  const std::uint8_t* look_at(Sighting& sighting, std::span<const std::uint32_t> blocks, bool is_step);

  Engine& engine_;
  LiftOptions options_;
  Layout layout_{};
  std::uint32_t step_;
  std::unique_ptr<LiftSites> sites_;
  mutable bool on_host_ = false;
  std::unique_ptr<Arrays> arrays_;
};

}  // namespace rastrum
