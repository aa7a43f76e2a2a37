#pragma once

#include "lift/lift_sites.hpp"
#include "lift/reducers.hpp"
#include "render/engine.hpp"

namespace rastrum {

struct SiteView;

/// The workings of a Lift.
class Lifter {
 public:
  Lifter(Engine& engine, const LiftOptions& options);

  void add(const Camera& given, const Raster& image, const Raster& weight = {});
  LiftResult result() const;
  std::vector<std::byte> partial() const;
  void merge(std::span<const std::byte> partial);

 private:
  /// What two lifts must share to be merged. No channels mean no view yet.
  struct Layout {
    std::uint32_t onto, reduce, sites, channels, is_srgb;

    bool operator==(const Layout&) const = default;
  };

  void update_sites(const SceneData& scene);
  void require_layout(const Layout& layout) const;
  Reducer& reducer_for(const Layout& layout);
  rules::Picture share_picture(const Raster& raster, const char* name, DeviceArray<std::byte>& room);
  const float* weigh_pixels(const rules::Picture& picture, Size size, const Raster& weight);
  RenderOptions drawing(const VisibilityQuery& query, const Camera& camera) const;
  bool lets_sites_own_pixels() const;
  void link_runs(const SiteView& view, const Frame& frame);

  Engine& engine_;
  ComputeDevice& device_;
  LiftOptions options_;
  Layout layout_{};
  std::unique_ptr<Reducer> reducer_;
  LiftSites sites_;
  std::uint64_t sites_revision_ = 0;
  const rules::Patch* shared_patches_ = nullptr;
  const rules::Vec3d* shared_points_ = nullptr;
  const std::uint32_t* shared_element_sites_ = nullptr;
  DeviceArray<rules::Patch> patches_{device_};
  DeviceArray<rules::Vec3d> points_{device_};
  DeviceArray<std::byte> image_{device_}, given_weights_{device_};
  DeviceArray<float> to_linear_{device_}, pixel_weights_{device_};
  DeviceArray<std::uint32_t> element_sites_{device_}, first_runs_{device_};
  DeviceArray<rules::PixelRun> runs_{device_};
  DeviceArray<rules::Taps> taps_{device_};
};

}  // namespace rastrum
