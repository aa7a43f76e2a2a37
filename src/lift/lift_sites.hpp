#pragma once

// Where a Lift's elements are, and how large.

#include "geometry/scene_data.hpp"
#include "lift/charts.hpp"
#include "lift/view.hpp"

namespace rastrum {

enum class SiteSpace { world, mesh };

/// Some sites, one after another.
struct PlacedSites {
  std::vector<rules::Vec3d> points;  ///< in the world, or each in its mesh's space
  std::vector<rules::Patch> patches;
  std::vector<std::uint32_t> instances;  ///< that each belongs to, if they are in their meshes' spaces
};

/// The list of a lift's sites. Neighbours in it are neighbours in space, so a view's pixels stay in the
/// cache, and a *block* of them has a small box. The order does not depend on how vertices have been moved.
///
/// It keeps little more than that order. Places are worked out when they are asked for.
class LiftSites {
 public:
  static constexpr std::uint32_t block = 256;

  /// The scene must outlive it. Throws InvalidArgument if there are no texels to be had, and LimitError.
  LiftSites(const SceneData& scene, const LiftOptions& options);

  std::uint32_t count() const { return static_cast<std::uint32_t>(elements().size()); }
  /// Each site's vertex, face or texel.
  std::span<const std::uint32_t> elements() const {
    return onto_ == Elements::texels ? texels_.indices : elements_;
  }
  /// The site of each vertex or face.
  std::span<const std::uint32_t> element_sites() const { return element_sites_; }

  std::vector<std::uint32_t> all_blocks() const;
  /// In order, those that may have a site in the camera's image; at least one, unless there is none.
  std::vector<std::uint32_t> blocks_in_view(const Camera& camera);
  /// The sites of a block, which only for the last are fewer than `block`.
  std::uint32_t count_in(std::uint32_t b) const { return std::min(block, count() - b * block); }

  /// `blocks` are in order.
  void place(std::span<const std::uint32_t> blocks, SiteSpace space, PlacedSites& out);

 private:
  struct VertexAreas {
    std::uint64_t revision = 0;
    std::vector<rules::Vec3> areas;
  };

  void sort_elements();
  void require_vertex_areas(SiteSpace space);
  template <class Visit>
  void for_each_site(std::uint32_t b, SiteSpace space, const Visit& visit) const;

  const SceneData& scene_;
  Elements onto_;
  Size texture_;
  Texels texels_;
  std::vector<std::uint32_t> first_elements_;  ///< of each instance
  std::vector<std::uint32_t> elements_, element_sites_;
  std::array<VertexAreas, 2> vertex_areas_;  ///< in each space
  std::vector<Bounds> boxes_;                ///< of the blocks, in the world
  std::uint64_t boxes_revision_ = 0;
};

}  // namespace rastrum
