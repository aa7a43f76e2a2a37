#pragma once

// What a Renderer is asked, and what it reports.

#include <cstddef>
#include <span>
#include <string>
#include <string_view>

#include "rastrum/device.hpp"
#include "rastrum/frame.hpp"

namespace rastrum {

enum class Mode {
  surface,    ///< meshes without triangles are drawn as points in every mode
  wireframe,  ///< the outline of each triangle's visible part, one pixel wide
  points,     ///< each vertex in the pixel that holds its projection
};

/// Which faces to leave out. Counter-clockwise is the front, also under a mirroring transform.
enum class Cull {
  none,
  back,
  front,
  automatic,  ///< the back faces of single-sided materials
};

/// What the colour layer shows.
enum class Shading {
  lit,      ///< base colour under lights that move with the camera
  unlit,    ///< base colour
  normals,  ///< (normal + 1) / 2
  ids,      ///< a colour for each triangle
  depth,    ///< grey, from bright at the front of the scene's box to dark at its back
};

/// The frame of reference of normals. Camera space is x right, y up, z towards the viewer.
enum class Space { world, camera };

/// Where a frame's layers are left.
enum class Memory { host, device };

/// Where an instance is in one view.
struct InstancePose {
  glm::dmat4 transform{1.0};  ///< mesh to world, in place of Instance::transform
  bool hidden = false;
};

/// Its views and spans are not owned, and are read during the call.
struct RenderOptions {
  Layer layers = Layer::color;
  Mode mode = Mode::surface;
  Cull cull = Cull::automatic;
  Shading shading = Shading::lit;
  int samples = 1;  ///< colour samples a pixel, up to limits::samples; a triangle is shaded once a pixel
  Color background{255, 255, 255, 255};
  Space normal_space = Space::world;
  /// Each triangle's own normal, in place of the mesh's normals or the smooth ones worked out for it.
  bool flat = false;
  /// Memory::device needs a CUDA renderer. The layers are complete when the frame is handed over, and
  /// their memory is reused once the last copy of an image is gone: finish your own reads before that.
  Memory memory = Memory::host;
  /// Shows what is behind this many surfaces, up to limits::peel. Each costs a pass.
  int peel = 0;
  /// From 0 to 1: the alpha from which a blended surface counts, for `peel` and in every layer but a lit or
  /// unlit picture of surfaces. That composites them all. Glass always counts.
  float alpha_cutoff = 0.5F;
  /// Points are discs that face the camera, each at the depth of its centre. A disc covers the pixel of its
  /// centre, and those whose samples are within this diameter in the image, in pixels, up to
  /// limits::point_size.
  float point_size = 1;
  float point_radius = 0;  ///< and those whose rays pass within this radius of it, in the scene's units
  /// The labels layer's property of faces or, failing that, of vertices, of which a pixel takes its nearest
  /// corner's. Every mesh has "polygon", and one with materials has "material". By default it is the first
  /// that a mesh has of "label", "object_id" and "polygon". Its values must be whole numbers that fit 32
  /// bits; NaN gives -1.
  std::string_view label_from{};
  /// In its place: a label for each triangle, or else for each vertex, of mesh after mesh.
  std::span<const std::int32_t> label_values{};
  /// One for each of the scene's instances: once for all views, or view after view. Nothing is prepared
  /// again.
  std::span<const InstancePose> poses{};
};

/// The parts of a scene that are asked about. Vertices and faces are numbered instance after instance.
enum class Elements {
  vertices,
  faces,   ///< the triangles; one is seen if its centre is
  texels,  ///< of a texture under the meshes' own texture coordinates; only for a Lift
};

/// What may hide something. Points hide nothing.
struct VisibilityOptions {
  Cull cull = Cull::automatic;
  float alpha_cutoff = 0.5F;  ///< as in RenderOptions
  /// How far behind a surface a point may be and still be seen, in the scene's units. Rounding is always
  /// allowed for.
  double tolerance = 0;
  std::span<const InstancePose> poses{};  ///< none, or one for each instance
};

struct RendererOptions {
  Device device;
  int threads = 0;  ///< CPU threads; 0 is one for each core that the process may use
  /// Bytes of device memory for the scene; 0 is what is free, less a quarter or 2 GiB, whichever is less. Of
  /// a larger scene, only the pages that views need are fetched, and its hierarchy stays on the device
  /// whatever its size. The arrays of visible() and of each Lift count too, and where they do not fit, the
  /// CPU does that work. Frame buffers, images and queues come on top.
  std::size_t memory_budget = 0;
  /// A cudaStream_t of the device, not owned, which must outlive the renderer. Null gives it its own.
  void* cuda_stream = nullptr;
};

/// How long one stage of a frame took.
struct StageTime {
  std::string name;
  double milliseconds = 0;
};

}  // namespace rastrum
