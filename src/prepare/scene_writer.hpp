#pragma once

// Writes scenes, one after another, into one prepared file.

#include "prepare/file_writer.hpp"
#include "prepare/stage.hpp"

namespace rastrum::preparing {

/// Every call throws FileError. Nothing appears unless finish() returns.
class SceneWriter {
 public:
  /// Scratch goes to `temp`, or beside the file if that is empty.
  SceneWriter(const std::filesystem::path& path, const std::filesystem::path& temp);

  Scratch& scratch() { return scratch_; }

  /// As Scene::append(). Nothing of `scene` is kept. Throws LimitError too.
  void append(const Scene& scene, const glm::dmat4& transform, const Stage& stage);

  PrepareReport finish();

 private:
  io::prepared::StoredMesh write_mesh(MeshView mesh, const Bounds& bounds, const Stage& stage);
  io::prepared::StoredTexture write_texture(const Image<Color>& image);
  std::vector<io::prepared::StoredProperty> write_properties(const PropertyViews& properties);

  io::OutputFile output_;
  Scratch scratch_;
  FileWriter file_{output_, scratch_};
  Spool mesh_records_{scratch_}, instance_records_{scratch_};
  io::prepared::Header header_{};
  /// Of the scene that is being written, whose materials may share them.
  std::map<std::tuple<const Color*, int, int>, io::prepared::StoredTexture> textures_;
  PrepareReport report_;
};

}  // namespace rastrum::preparing
