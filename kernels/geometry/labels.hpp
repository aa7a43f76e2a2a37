#pragma once

// From the meshes' properties, or a caller's values, to the labels that the rules read.

#include <span>
#include <string>
#include <vector>

#include "geometry/mesh_view.hpp"

namespace rastrum {

/// The labels of all meshes of a scene, which must outlive them.
class Labels {
 public:
  /// As RenderOptions::label_from and label_values. Throws InvalidArgument if they do not fit the scene.
  Labels(const Scene& scene, std::string_view name, std::span<const std::int32_t> values);

  bool are_from(std::string_view name, std::span<const std::int32_t> values) const;
  void apply(std::size_t mesh, rules::MeshArrays& arrays) const;

 private:
  struct OfMesh {
    rules::Labelled labelled = rules::Labelled::nothing;
    rules::Array<std::int32_t> values{};
  };

  void share_out(const Scene& scene);
  OfMesh find(const MeshView& mesh, std::string_view name);
  rules::Array<std::int32_t> whole_numbers(const MeshView& mesh, const std::string& name,
                                           const PropertyView& property);

  std::string name_;
  std::vector<std::int32_t> given_;
  std::vector<std::vector<std::int32_t>> converted_;
  std::vector<OfMesh> meshes_;
};

}  // namespace rastrum
