#pragma once

// The extension picks the format, and .npy serves every layer. Missing folders are made, and a file appears
// whole or not at all. All throw InvalidArgument for an empty image, one in device memory, or an extension
// that cannot hold the layer, and FileError if writing fails. All may be called from several threads.

#include <cstddef>
#include <cstdint>
#include <filesystem>

#include "rastrum/frame.hpp"
#include "rastrum/lift.hpp"

namespace rastrum {

struct SaveOptions {
  double depth_scale = 1000;  ///< steps of a 16-bit depth PNG to one unit of the scene
  int jpeg_quality = 92;      ///< 1 to 100
};

struct SaveResult {
  std::size_t overflowed = 0;  ///< depths too large for a 16-bit PNG, which were written as 0
};

/// Colour: .png, .jpg or .jpeg (transparent parts over white).
RASTRUM_API SaveResult save(const Image<Color>& color, const std::filesystem::path& path,
                            const SaveOptions& options = {});

/// Depth and distance: .exr (channels Y and Z, alike), .pfm, or 16-bit .png, scaled and rounded.
RASTRUM_API SaveResult save(const Image<float>& depth, const std::filesystem::path& path,
                            const SaveOptions& options = {});

/// Ids, instances and labels: 16-bit .png, with 65535 for -1. Throws InvalidArgument if a value does not fit
/// it.
RASTRUM_API SaveResult save(const Image<std::int32_t>& ids, const std::filesystem::path& path,
                            const SaveOptions& options = {});

/// Normals and barycentrics: .exr (R, G, B), .pfm, or 8-bit .png of (value + 1) / 2.
RASTRUM_API SaveResult save(const Image<glm::vec3>& vectors, const std::filesystem::path& path,
                            const SaveOptions& options = {});

/// Texture coordinates: .exr (R and G; B is 0).
RASTRUM_API SaveResult save(const Image<glm::vec2>& uv, const std::filesystem::path& path,
                            const SaveOptions& options = {});

/// A mask: .png of 0 and 255.
RASTRUM_API SaveResult save(const Image<bool>& mask, const std::filesystem::path& path,
                            const SaveOptions& options = {});

/// One layer of a frame.
RASTRUM_API SaveResult save(const Frame& frame, Layer layer, const std::filesystem::path& path,
                            const SaveOptions& options = {});

/// What was lifted onto `scene`. A .npy has float32 (N, C) or int32 (N), with (H, W) for the N of texels. A
/// .ply has the scene's triangles and vertices in their order, with the labels or colours, and the weights as
/// "quality". A .png is a texture of colours, or of labels in 16 bits. Colours are three or four channels
/// from 0 to 255, and a PLY is grey where nothing was seen.
RASTRUM_API void save(const LiftResult& result, const Scene& scene, const std::filesystem::path& path);

/// Throws now what saving such a result to `path` would throw for its extension or its folder. Makes nothing.
RASTRUM_API void check_output(Elements onto, const std::filesystem::path& path);

/// Throws now what saving `layer` to `path` would throw for its extension or its folder. Makes nothing.
RASTRUM_API void check_output(Layer layer, const std::filesystem::path& path);

}  // namespace rastrum
