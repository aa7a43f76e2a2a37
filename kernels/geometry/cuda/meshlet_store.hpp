#pragma once

// What rasterizing reads, in device memory.

#include <vector>

#include "device/cuda/staging.hpp"
#include "geometry/cuda/motion.hpp"
#include "geometry/scene_data.hpp"

namespace rastrum::cuda {

/// Meshlets [first, end) of the scene.
struct Piece {
  std::uint32_t first;
  std::uint32_t end;
};

/// The meshlets of a scene's prepared geometry: one piece that stays on the device if it fits, else pieces
/// that pass through it.
class MeshletStore {
 public:
  MeshletStore(const SceneData& scene, std::size_t allowance, StagingRing& staging, cudaStream_t stream);

  const Meshlets& meshlets() const { return meshlets_; }
  const std::vector<Piece>& pieces() const { return pieces_; }
  std::size_t resident_bytes() const { return resident_bytes_; }

  /// Calls `enqueue` with a piece as the stream will find it on the device.
  void use(Piece piece, const std::function<void(const MeshletRun&)>& enqueue);

  /// Where a kernel finds a mesh's meshlets, which must be resident. Those on the host are then out of date
  /// until positions_changed().
  Refit refit_of(std::size_t mesh);

  void positions_changed(std::size_t mesh);

 private:
  using Arrays = std::array<StagingRing::Bytes, 5>;
  using Addresses = std::array<const void*, 5>;

  void cut_into_pieces();
  Piece piece_of(std::size_t mesh) const;
  Arrays arrays_of(Piece piece) const;
  std::size_t bytes_of(Piece piece) const;
  MeshletRun geometry_at(const Addresses& at, Piece piece) const;
  /// Brings the device's copy up to date.
  Addresses resident();

  const SceneData& scene_;
  std::size_t allowance_;
  StagingRing& staging_;
  cudaStream_t stream_;
  const Meshlets& meshlets_ = scene_.geometry().meshlets();
  std::uint64_t revision_ = 0;  ///< of the geometry that was cut into pieces
  std::vector<Piece> pieces_;
  std::size_t resident_bytes_ = 0;
  std::array<std::shared_ptr<void>, 5> resident_;
  std::vector<Piece> moved_;  ///< whose vertices on the device are out of date
};

}  // namespace rastrum::cuda
