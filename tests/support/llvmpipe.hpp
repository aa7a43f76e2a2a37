#pragma once

#include <memory>

#include "rastrum/rastrum.hpp"

namespace rastrum::support {

/// Mesa's llvmpipe through OSMesa, as an oracle and as a peer: OpenGL 3.3 core, from buffer objects.
class Llvmpipe {
 public:
  /// Without `with_ids` it draws depth alone, which is its fastest. Only one may exist at a time.
  Llvmpipe(const Scene& scene, Size size, bool with_ids);
  ~Llvmpipe();
  Llvmpipe(const Llvmpipe&) = delete;
  Llvmpipe& operator=(const Llvmpipe&) = delete;

  /// Returns when the picture is complete. OpenGL needs both planes.
  void draw(const Camera& camera, double near, double far);

  /// The last picture in rastrum's conventions.
  Frame read() const;

 private:
  struct State;
  std::unique_ptr<State> state_;
};

}  // namespace rastrum::support
