#pragma once

#include <memory>

#include "rastrum/rastrum.hpp"

namespace rastrum::support {

/// Mesa's llvmpipe through OSMesa, as an oracle and as a peer: OpenGL 3.3 core, from buffer objects.
class Llvmpipe {
 public:
  enum class Output {
    depth,  ///< its fastest
    depth_and_ids,
    picture,  ///< rastrum's lit colour, from the meshes' normals and their first material's texture and mask
  };

  /// A mesh without triangles is drawn as points.
  Llvmpipe(const Scene& scene, Size size, Output output);
  ~Llvmpipe();
  Llvmpipe(const Llvmpipe&) = delete;
  Llvmpipe& operator=(const Llvmpipe&) = delete;

  /// Returns when depth and ids are complete, or when a picture has been read back. OpenGL needs both planes.
  void draw(const Camera& camera, double near, double far);

  /// The last picture in rastrum's conventions.
  Frame read() const;

 private:
  struct State;
  std::unique_ptr<State> state_;
};

}  // namespace rastrum::support
