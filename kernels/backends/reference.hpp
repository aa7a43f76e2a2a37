#pragma once

#include "backends/backend.hpp"

namespace rastrum::reference {

/// The back end that the others are held to: the reference rasterizer, and shading one pixel at a time.
std::unique_ptr<Backend> make_backend(SceneData& scene);

}  // namespace rastrum::reference
