#pragma once

// What Assimp makes of a file, as plain data that can pass from its process to ours.

#include <glm/mat4x4.hpp>

#include "io/models/reading.hpp"

namespace rastrum::io::assimp {

struct ImportedMaterial {
  bool has_color = false;
  glm::vec3 color{0};  ///< sRGB
  Wrap wrap_u = Wrap::repeat, wrap_v = Wrap::repeat;
  std::string texture;

  bool visit(auto& field) {
    return field(has_color) && field(color) && field(wrap_u) && field(wrap_v) && field(texture);
  }
};

struct EmbeddedTexture {
  std::string name;
  Size size;  ///< of raw RGBA; empty for a picture's file
  std::string bytes;

  bool visit(auto& field) { return field(name) && field(size) && field(bytes); }
};

struct ImportedMesh {
  std::vector<glm::dvec3> positions;
  std::vector<glm::vec3> normals;
  std::vector<glm::vec2> texcoords;
  std::vector<Color> colors;
  std::vector<std::uint32_t> faces;  ///< each is its number of corners, and then those
  std::uint32_t material = 0;

  bool visit(auto& field) {
    return field(positions) && field(normals) && field(texcoords) && field(colors) && field(faces) &&
           field(material);
  }
};

struct Imported {
  std::vector<ImportedMaterial> materials;
  std::vector<EmbeddedTexture> textures;
  std::vector<ImportedMesh> meshes;
  std::vector<Instance> instances;
  std::vector<std::string> warnings, unapplied, sources;

  bool visit(auto& field) {
    return field(materials) && field(textures) && field(meshes) && field(instances) && field(warnings) &&
           field(unapplied) && field(sources);
  }
};

/// Runs Assimp in this process, on one thread. Throws std::exception with the cause alone.
Imported import_model(const Reading& reading);

}  // namespace rastrum::io::assimp
