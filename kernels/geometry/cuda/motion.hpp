#pragma once

// The stages that follow a mesh's vertices when they move, without the host.

#include "device/cuda/launcher.hpp"
#include "geometry/cuda/device_tree.hpp"

namespace rastrum::cuda {

/// What the host must know of a move. Kernels only lower its words, which start with all bits set.
struct MoveReport {
  uint32_t least[3], inverted_most[3];
  uint32_t is_intact;  ///< 0 if vertices that a meshlet shares for being at one position have parted

  /// Floats as unsigned integers of the same order.
  static RASTRUM_RULE uint32_t ordered(float value) {
    const int32_t bits = rules::bits_of(value);
    return static_cast<uint32_t>(bits ^ (bits >> 31 | INT32_MIN));
  }

  Extent extent() const {
    const auto value = [](uint32_t word) {
      const auto bits = static_cast<int32_t>(word);
      return rules::float_of(bits ^ (~bits >> 31 | INT32_MIN));
    };
    return {{value(least[0]), value(least[1]), value(least[2])},
            {value(~inverted_most[0]), value(~inverted_most[1]), value(~inverted_most[2])}};
  }
};

/// A tree that was made in memory, and is all on the device. A move keeps its shape, and writes its vertices,
/// boxes and slabs.
struct Refit {
  DeviceTree tree;
  uint32_t node_count;
  int levels;
};

/// A vertex's *fan* is its corners in triangles that have an area. A thread takes a fan of up to
/// `most_thread_corners`, and a warp one of up to `most_warp_corners`. A larger one is left to the host,
/// since a desktop's watchdog ends a kernel that runs for seconds.
inline constexpr uint32_t most_thread_corners = 32, most_warp_corners = 1 << 17;

struct NormalCounts {
  uint32_t corners, creases;
  uint32_t shared_fans;  ///< that a warp takes
  uint32_t has_huge_fan;
};

/// What smooth normals are made in, for V vertices and T triangles.
struct NormalArrays {
  NormalCounts* counts;
  /// 2V: a hash table of positions. After the welding, its first half holds where each fan starts among the
  /// `corners`, and its second the vertices whose fans are shared.
  uint32_t* table;
  uint32_t* fan_sizes;  ///< V
  uint32_t* welded;     ///< V
  uint32_t* corners;    ///< 3T, fan after fan
  uint32_t* words;      ///< V
  /// 3T, since each side has a corner of its own. Before that, it holds each corner's rank in its fan.
  uint32_t* creases;
};

/// Writes each of `from`, less `origin`, to `to`, which may be the same memory. Reports their extent.
void take_positions(const Launcher& on, rules::Array<rules::Vec3> from, rules::Vec3d origin, rules::Vec3* to,
                    MoveReport* report);
/// Copies the mesh's positions into its meshlets, and bounds them and the nodes above them anew.
void refit_meshlets(const Launcher& on, const Refit& refit, const rules::MeshArrays& mesh,
                    MoveReport* report);
/// Fills the words and the creases: the normals that the host would work out, unless a fan is huge.
void work_out_normals(const Launcher& on, const rules::MeshArrays& mesh, const NormalArrays& arrays);

}  // namespace rastrum::cuda
