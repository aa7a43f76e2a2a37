#pragma once

// Between the public Scene and the rules.

#include <map>
#include <span>
#include <vector>

#include "geometry/extent.hpp"
#include "geometry/labels.hpp"
#include "geometry/mipmaps.hpp"
#include "geometry/prepared_geometry.hpp"
#include "geometry/smooth_normals.hpp"
#include "geometry/srgb.hpp"
#include "geometry/submeshes.hpp"
#include "rastrum/options.hpp"
#include "rastrum/scene.hpp"

namespace rastrum {

/// All vertices of one mesh.
struct NewPositions {
  std::span<const glm::vec3> values;
  Memory memory = Memory::host;
  glm::dvec3 origin{0};  ///< is subtracted from each; zero for host memory
};

/// By mesh.
using MeshPositions = std::map<std::size_t, std::vector<glm::vec3>>;

/// A scene as every back end reads it, in host memory. Each part is made once, when it is first required.
/// A mesh without an instance has no arrays.
class SceneData {
 public:
  /// `boxes`, if given, stand in for the meshes' own bounds; a mesh with an empty one is not drawn.
  SceneData(Scene scene, const Tuning& tuning, std::span<const Bounds> boxes = {});

  const Scene& scene() const { return scene_; }
  std::span<const rules::MeshArrays> meshes() const { return arrays_; }
  const Extent& extent(std::size_t mesh) const { return extras_[mesh].extent; }
  bool is_masked(std::size_t mesh) const { return extras_[mesh].masked; }
  bool has_translucent() const { return has_translucent_; }

  /// Mesh after mesh.
  std::span<const Submesh> submeshes() const { return submeshes_; }
  /// The numbers of a mesh's submeshes: the first, and the one after the last.
  std::pair<std::size_t, std::size_t> submeshes_of(std::size_t mesh) const {
    return {submesh_starts_[mesh], submesh_starts_[mesh + 1]};
  }

  /// Makes geometry(), which the reference does without. Throws LimitError for 2^32 triangles or more, not
  /// counting instances or what is in prepared files.
  void require_geometry();
  const PreparedGeometry& geometry() const {
    assert(geometry_);
    return *geometry_;
  }
  /// Grows whenever geometry() is made anew, and not when it is only refitted.
  std::uint64_t geometry_revision() const { return geometry_revision_; }

  /// The hierarchy over a submesh, in geometry() or in a prepared file.
  const MeshletTree& tree(std::size_t submesh) const {
    assert(geometry_);
    return trees_[submesh];
  }

  /// Must precede cloud(), for a mesh whose vertices are to be drawn as points. Threads may ask for different
  /// meshes at once.
  void require_cloud(std::size_t mesh);
  /// The trees that together hold all of a mesh's vertices.
  std::vector<MeshletTree> cloud(std::size_t mesh) const;
  /// What the one tree of a mesh in memory is a view of. Null for any other.
  const PreparedGeometry* cloud_in_memory(std::size_t mesh) const { return extras_[mesh].cloud.get(); }

  /// Decodes the positions and triangles of the meshes that are in prepared files, for what reads them by
  /// their numbers. Those meshes are still drawn from their files.
  void require_indexed();

  /// Decodes every mesh that is in a prepared file, and treats it as any other from then on.
  void unpack();

  /// The memory of the geometry and the clouds that have been made.
  std::size_t prepared_bytes() const;

  /// Grows whenever meshes() changes.
  std::uint64_t revision() const { return revision_; }

  /// Grows whenever set_positions() is called.
  std::uint64_t positions_revision() const { return positions_revision_; }

  void require_materials();
  void require_normals();
  /// Throws as Labels does, and then keeps those that it had.
  void require_labels(std::string_view name, std::span<const std::int32_t> values);
  /// Grows whenever the labels change.
  std::uint64_t labels_revision() const { return labels_revision_; }

  /// Takes normals that were worked out with more than this scene's triangles.
  void set_smooth_normals(std::size_t mesh, SmoothNormals normals);

  /// Copies as many positions as the mesh has, and forgets its normals. refit() must follow.
  void set_positions(std::size_t mesh, std::span<const glm::vec3> positions);

  /// Carries a mesh's new positions into the prepared geometry. That may have to be made anew, from the
  /// positions of all meshes.
  void refit(std::size_t mesh);

  /// For a mesh that a device has moved. Its positions here are out of date, and it needs no normals here,
  /// until set_positions().
  void set_moved_away(std::size_t mesh, const Bounds& bounds);

 private:
  struct Extras {
    Extent extent;
    bool masked = false;
    bool has_normals = false;
    bool is_away = false;
    Buffer<rules::Vec3> moved_positions;
    std::unique_ptr<PreparedGeometry> cloud;
    SmoothNormals normals;
    std::vector<rules::MaterialData> materials;
  };

  void list_submeshes();
  std::vector<Submesh> submeshes_in(std::size_t mesh) const;
  void prepare_geometry();
  rules::Texture texture_of(const Image<Color>& image, const Material& material, std::size_t mesh);
  void make_materials(std::size_t mesh);
  void forget_normals(std::size_t mesh);

  Scene scene_;
  Tuning tuning_;
  std::unique_ptr<PreparedGeometry> geometry_;
  std::vector<MeshletTree> trees_;  ///< one for each submesh
  std::vector<rules::MeshArrays> arrays_;
  std::vector<Extras> extras_;
  std::map<std::tuple<const Color*, int, int>, Buffer<rules::Rgba>> mipmaps_;
  std::vector<Submesh> submeshes_;
  std::vector<std::size_t> submesh_starts_;
  bool has_translucent_ = false;
  bool has_materials_ = false;
  bool has_normals_ = false;
  std::unique_ptr<Labels> labels_;
  std::uint64_t revision_ = 1, positions_revision_ = 1, labels_revision_ = 0, geometry_revision_ = 0;
};

/// Whether some of a mesh's corners have no normal of their own.
bool lacks_normals(const rules::MeshArrays& mesh);

}  // namespace rastrum
