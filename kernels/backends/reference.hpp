#pragma once

#include "backends/backend.hpp"

namespace rastrum::reference {

/// The slow, obvious back end that the others are held to: every triangle in the file's order against every
/// sample in its box, on one thread, with no meshlets and no culling.
std::unique_ptr<Backend> make_backend(const SceneData& scene);

}  // namespace rastrum::reference
