#pragma once

// From images back onto the mesh.

#include <cstddef>
#include <memory>
#include <optional>
#include <span>
#include <vector>

#include "rastrum/raster.hpp"
#include "rastrum/renderer.hpp"

namespace rastrum {

/// How views are joined. A view's weight is the number of pixels that the element takes in it.
enum class Reduce {
  mean,
  best,  ///< the view of the greatest weight alone
  vote,  ///< the label of the greatest weight in all; of equals, the lowest
};

struct LiftOptions {
  Elements onto = Elements::vertices;
  Reduce reduce = Reduce::mean;
  /// Whether the first three channels are sRGB bytes, to be averaged in linear light. By default, bytes in 3
  /// or 4 channels are.
  std::optional<bool> srgb{};
  Size texture_size{2048, 2048};
  int padding = 16;   ///< texels by which the charts' values are continued outwards
  int material = -1;  ///< only the faces of this material give texels; -1 takes all
  /// These say what is drawn, as in RenderOptions.
  Cull cull = Cull::automatic;
  float alpha_cutoff = 0.5F;
  float point_size = 1;
  float point_radius = 0;
};

/// For each vertex or face, or each texel row by row from the top.
struct LiftResult {
  Elements onto = Elements::vertices;
  Size texture_size{};  ///< of texels
  int channels = 0;
  std::vector<float>
      values{};  ///< `channels` each, in the images' own range; 0 where nothing was seen. Empty for a vote
  std::vector<std::int32_t> labels{};  ///< of a vote: -1 where nothing was seen
  std::vector<float> weights{};        ///< in pixels; 0 where nothing was seen, and in the padding
};

/// Gathers views one at a time. The result has the same bits on every device, and in any order of views. Its
/// calls take turns with those of its renderer, which must outlive it, and may throw DeviceError.
class RASTRUM_API Lift {
 public:
  /// Throws InvalidArgument for bad options or texels without texture coordinates, and LimitError from 2^31
  /// elements.
  explicit Lift(Renderer& renderer, const LiftOptions& options = {});
  ~Lift();
  Lift(Lift&&) noexcept;
  Lift& operator=(Lift&&) noexcept;
  Lift(const Lift&) = delete;
  Lift& operator=(const Lift&) = delete;

  /// Adds what `camera` saw. `image` has the camera's proportions at any size, and the channels of the first
  /// one. `weight`, if given, has its size and one channel. A pixel is left out if a channel is not finite,
  /// its label is negative, or its weight is not above 0. Device memory is read on the renderer's
  /// cuda_stream(), and may change once this returns. `poses`, if given, say where each instance stood in
  /// this view, as in RenderOptions. Throws InvalidArgument, and has then added nothing.
  void add(const Camera& camera, const Raster& image, const Raster& weight = {},
           std::span<const InstancePose> poses = {});

  /// Of the views so far; more may follow.
  LiftResult result() const;

  /// All that it has gathered, for merge() in a process with the same version of rastrum. It is no format to
  /// be stored.
  std::vector<std::byte> partial() const;

  /// Adds what a Lift of the same scene and options has gathered, as if its views were added here. Throws
  /// InvalidArgument if it does not fit.
  void merge(std::span<const std::byte> partial);

 private:
  class Impl;
  std::unique_ptr<Impl> impl_;
};

/// Whether an image of this size can be the camera's: it is that size, scaled evenly and rounded.
RASTRUM_API bool fits_camera(Size image, const Camera& camera) noexcept;

}  // namespace rastrum
