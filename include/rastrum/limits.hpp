#pragma once

#include <cstdint>

/// What rastrum refuses to go beyond. A later release may raise a limit, and will not lower one.
namespace rastrum::limits {

inline constexpr int image_side = 32768;    ///< pixels
inline constexpr int texture_side = 32768;  ///< texels
inline constexpr int samples = 64;          ///< colour samples a pixel
inline constexpr int peel = 1024;           ///< surfaces that are peeled off
inline constexpr int point_size = 4096;     ///< pixels
inline constexpr int node_depth = 1024;     ///< levels of a file's node tree
inline constexpr std::uint64_t instances = std::uint64_t{1} << 22;
/// Triangles, and vertices, of one mesh: ids are int32.
inline constexpr std::uint64_t mesh_elements = (std::uint64_t{1} << 31) - 1;
/// The least PrepareOptions::memory, in bytes.
inline constexpr std::uint64_t least_prepare_memory = std::uint64_t{64} << 20;
/// Triangles and points in a view, after instancing. The limits above are all that bound them.
inline constexpr std::uint64_t view_elements = instances * mesh_elements;

}  // namespace rastrum::limits
