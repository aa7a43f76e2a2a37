#pragma once

#include <filesystem>

#include "rastrum/lift.hpp"

namespace rastrum::io {

/// A binary PLY of all instances, with one of `colors` for each element of `result`, which must fit the
/// scene. Throws FileError.
void write_ply(const Scene& scene, const LiftResult& result, std::span<const Color> colors,
               const std::filesystem::path& path);

}  // namespace rastrum::io
