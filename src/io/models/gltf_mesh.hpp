#pragma once

#include "io/models/gltf_document.hpp"

namespace rastrum::io::gltf {

/// How a node deforms its mesh.
struct Pose {
  std::vector<double> morph_weights;
  std::vector<glm::dmat4> joints;  ///< from the mesh to the world; empty without a skin
};

/// Its primitives, joined in their order.
Mesh read_mesh(Document& document, const tinygltf::Mesh& source, const Pose& pose);

}  // namespace rastrum::io::gltf
