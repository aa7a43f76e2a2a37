#pragma once

#include "io/models/gltf_document.hpp"

namespace rastrum::io::gltf {

struct MaterialBinding {
  Material material;
  int texcoord_set = 0;
};

/// A malformed value is a warning, and takes its default.
MaterialBinding read_material(Document& document, int index);

}  // namespace rastrum::io::gltf
