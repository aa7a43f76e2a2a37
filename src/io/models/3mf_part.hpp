#pragma once

// One model part of a 3MF package: the core specification, with its materials and production extensions.

#include "io/archives.hpp"
#include "io/models/reading.hpp"

namespace rastrum::io::threemf {

/// An object, placed.
struct Reference {
  std::string part;  ///< empty for this one
  std::uint32_t object;
  glm::dmat4 transform;
};

struct Object {
  Mesh mesh;
  std::map<std::uint32_t, std::string> textures;  ///< the entry in the package, by material
  std::vector<Reference> components;
};

struct Part {
  double millimetres = 1;  ///< in its unit
  std::map<std::uint32_t, Object> objects;
  std::vector<Reference> build;
};

Part read_part(Reading& reading, ZipArchive& package, const std::string& name);

}  // namespace rastrum::io::threemf
