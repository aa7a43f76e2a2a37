#include "support/embree.hpp"

#if __has_include(<embree4/rtcore.h>)
#include <embree4/rtcore.h>
#else
#include <embree3/rtcore.h>
#endif

#include <cmath>
#include <cstring>
#include <glm/gtc/type_ptr.hpp>

#include "device/parallel.hpp"
#include "scene/bounds.hpp"

namespace rastrum::support {
namespace {

using SceneHandle = std::shared_ptr<RTCSceneTy>;

void attach(const SceneHandle& scene, RTCGeometry geometry) {
  rtcCommitGeometry(geometry);
  rtcAttachGeometry(scene.get(), geometry);
  rtcReleaseGeometry(geometry);
}

template <class Cast, class Packet>
void intersect(Cast cast, const int* valid, RTCScene scene, Packet& packet) {
#if RTC_VERSION_MAJOR >= 4
  RTCIntersectArguments arguments;
  rtcInitIntersectArguments(&arguments);
  arguments.flags = RTC_RAY_QUERY_FLAG_COHERENT;
  cast(valid, scene, &packet, &arguments);
#else
  RTCIntersectContext context;
  rtcInitIntersectContext(&context);
  context.flags = RTC_INTERSECT_CONTEXT_FLAG_COHERENT;
  cast(valid, scene, &context, &packet);
#endif
}

/// A camera's rays, with a direction of length 1 along the viewing axis, so that a hit's distance is its
/// depth.
struct Rays {
  glm::vec3 eye, right, down, forward;
  float fx, fy, cx, cy, skew, near, far;
  Size size;
  const glm::vec3* directions;  ///< of each pixel, with OpenCV's axes; null without a lens
  bool in_eights;               ///< without AVX-512, Embree traces packets of 16 through a slower filter
};

/// Packets of four columns, from row `top`.
template <class Packet, class Cast>
[[gnu::always_inline]] inline void trace_packets(Cast cast, RTCScene scene, const Rays r, int top,
                                                 float* depth, std::int32_t* ids) {
  constexpr int count = sizeof Packet::ray.tnear / sizeof(float);
  for (int left = 0; left < r.size.width; left += 4) {
    alignas(64) Packet packet;
    alignas(64) std::array<int, count> valid;
    alignas(64) std::array<float, count> x, y, z;
    z.fill(1);
    for (int i = 0; i < count; ++i) {
      const int column = left + (i & 3), row = top + (i >> 2);
      valid[i] = -static_cast<int>(column < r.size.width) & -static_cast<int>(row < r.size.height);
      y[i] = (static_cast<float>(row) + 0.5F - r.cy) * (1 / r.fy);
      x[i] = (static_cast<float>(column) + 0.5F - r.cx - r.skew * y[i]) * (1 / r.fx);
    }
    for (int i = 0; r.directions != nullptr && i < count; ++i) {
      const glm::vec3 direction =
          valid[i] == 0 ? glm::vec3(NAN) : r.directions[(top + i / 4) * r.size.width + left + i % 4];
      valid[i] = std::isnan(direction.x) ? 0 : -1;
      x[i] = valid[i] == 0 ? 0 : direction.x;
      y[i] = valid[i] == 0 ? 0 : direction.y;
      z[i] = valid[i] == 0 ? 1 : direction.z;
    }
    auto& ray = packet.ray;
    for (int i = 0; i < count; ++i) {
      ray.org_x[i] = r.eye.x;
      ray.org_y[i] = r.eye.y;
      ray.org_z[i] = r.eye.z;
      ray.dir_x[i] = z[i] * r.forward.x + x[i] * r.right.x + y[i] * r.down.x;
      ray.dir_y[i] = z[i] * r.forward.y + x[i] * r.right.y + y[i] * r.down.y;
      ray.dir_z[i] = z[i] * r.forward.z + x[i] * r.right.z + y[i] * r.down.z;
      ray.tnear[i] = r.near;
      // Where the processor's vectors are narrower than the packet, Embree reads this and not `valid`.
      ray.tfar[i] = valid[i] == 0 ? -1 : r.far;
      ray.time[i] = 0;
      ray.flags[i] = 0;
      ray.mask[i] = packet.hit.geomID[i] = packet.hit.primID[i] = RTC_INVALID_GEOMETRY_ID;
    }
    intersect(cast, valid.data(), scene, packet);
    for (int i = 0; i < count; ++i) x[i] = packet.hit.primID[i] == RTC_INVALID_GEOMETRY_ID ? 0 : ray.tfar[i];
    for (std::size_t row = 0; row < count / 4 && top + static_cast<int>(row) < r.size.height; ++row) {
      const std::size_t pixel = (top + row) * r.size.width + left;
      const auto copy = [&](std::size_t columns) {
        std::memcpy(depth + pixel, &x[4 * row], 4 * columns);
        std::memcpy(ids + pixel, &packet.hit.primID[4 * row], 4 * columns);
      };
      left + 4 <= r.size.width ? copy(4) : copy(r.size.width - left);
    }
  }
}

bool is_occluded(RTCScene scene, RTCRay ray) {
#if RTC_VERSION_MAJOR >= 4
  rtcOccluded1(scene, &ray);
#else
  RTCIntersectContext context;
  rtcInitIntersectContext(&context);
  rtcOccluded1(scene, &context, &ray);
#endif
  return ray.tfar < 0;
}

/// Four rows. Compiled for the widest vectors too, so that making rays does not hold the peer back.
#if defined(__x86_64__) && !defined(__clang__)
__attribute__((target_clones("avx512f", "avx2", "default")))
#endif
void trace_rows(RTCScene scene, const Rays& rays, int top, float* depth, std::int32_t* ids) {
  if (!rays.in_eights) return trace_packets<RTCRayHit16>(rtcIntersect16, scene, rays, top, depth, ids);
  for (int row = top; row < std::min(top + 4, rays.size.height); row += 2)
    trace_packets<RTCRayHit8>(rtcIntersect8, scene, rays, row, depth, ids);
}

}  // namespace

struct EmbreeTracer::State {
  std::shared_ptr<RTCDeviceTy> device{rtcNewDevice("frequency_level=simd512"), rtcReleaseDevice};
  std::vector<SceneHandle> meshes;
  SceneHandle top;
  glm::dvec3 origin{0};
  std::optional<Camera> bent_for;
  std::vector<glm::vec3> directions;

  SceneHandle make_scene(const Options& options) const {
    SceneHandle scene(rtcNewScene(device.get()), rtcReleaseScene);
    rtcSetSceneFlags(scene.get(), options.robust ? RTC_SCENE_FLAG_ROBUST : RTC_SCENE_FLAG_NONE);
    rtcSetSceneBuildQuality(scene.get(),
                            options.high_quality ? RTC_BUILD_QUALITY_HIGH : RTC_BUILD_QUALITY_MEDIUM);
    return scene;
  }

  void add_triangles(const SceneHandle& scene, const Mesh& mesh, const glm::dmat4& placement) const {
    RTCGeometry geometry = rtcNewGeometry(device.get(), RTC_GEOMETRY_TYPE_TRIANGLE);
    auto* vertices = static_cast<glm::vec3*>(rtcSetNewGeometryBuffer(
        geometry, RTC_BUFFER_TYPE_VERTEX, 0, RTC_FORMAT_FLOAT3, 12, mesh.positions.size()));
    parallel_runs(mesh.positions.size(), 1 << 16, [&](std::size_t begin, std::size_t end) {
      for (std::size_t i = begin; i < end; ++i) vertices[i] = placement * glm::dvec4(mesh.positions[i], 1);
    });
    rtcSetSharedGeometryBuffer(geometry, RTC_BUFFER_TYPE_INDEX, 0, RTC_FORMAT_UINT3, mesh.triangles.data(), 0,
                               12, mesh.triangles.size());
    attach(scene, geometry);
  }

  void bend_rays(const Camera& camera) {
    if (bent_for && bent_for->size() == camera.size() && bent_for->intrinsics() == camera.intrinsics() &&
        bent_for->lens() == camera.lens())
      return;
    bent_for = Camera::from_intrinsics(camera.size(), camera.intrinsics(), camera.lens());
    directions.resize(camera.size().area());
    parallel_for(camera.size().height, [&](std::size_t row) {
      for (int column = 0; column < camera.size().width; ++column) {
        const auto point = bent_for->unproject({column + 0.5, static_cast<double>(row) + 0.5}, 1);
        directions[row * camera.size().width + column] =
            point ? glm::vec3(point->x, -point->y, -point->z) : glm::vec3(NAN);
      }
    });
  }

  Rays rays_of(const Camera& camera, Frame& frame) {
    if (frame.depth.size() != camera.size())
      frame = {.depth = Image<float>(camera.size()), .ids = Image<std::int32_t>(camera.size())};
    const bool has_lens = camera.lens() != Lens{};
    if (has_lens) bend_rays(camera);
    const glm::dmat4 pose = glm::inverse(camera.view_matrix());
    const Intrinsics& k = camera.intrinsics();
    const auto narrow = [](double value) { return static_cast<float>(value); };
    return {glm::dvec3(pose[3]) - origin,
            pose[0],
            -pose[1],
            -pose[2],
            narrow(k.fx),
            narrow(k.fy),
            narrow(k.cx),
            narrow(k.cy),
            narrow(k.skew),
            narrow(camera.near()),
            narrow(camera.far()),
            camera.size(),
            has_lens ? directions.data() : nullptr,
            rtcGetDeviceProperty(device.get(), RTC_DEVICE_PROPERTY_NATIVE_RAY16_SUPPORTED) == 0};
  }
};

EmbreeTracer::EmbreeTracer(const Scene& scene, const Options& options) : state_(std::make_unique<State>()) {
  State& s = *state_;
  s.top = s.make_scene(options);
  s.origin = scene.mesh(0).origin;
  // One hierarchy over everything is faster, as long as it fits in memory.
  const bool flatten = scene.instances().size() == 1 || scene.triangle_count() < 100'000'000;
  for (std::size_t m = 0; !flatten && m < scene.mesh_count(); ++m) {
    s.add_triangles(s.meshes.emplace_back(s.make_scene(options)), scene.mesh(m), glm::dmat4(1.0));
    rtcCommitScene(s.meshes.back().get());
  }
  for (const Instance& instance : scene.instances()) {
    glm::dmat4 placement = placement_of(scene, instance);
    placement[3] -= glm::dvec4(s.origin, 0);
    if (flatten) {
      s.add_triangles(s.top, scene.mesh(instance.mesh), placement);
      continue;
    }
    RTCGeometry geometry = rtcNewGeometry(s.device.get(), RTC_GEOMETRY_TYPE_INSTANCE);
    rtcSetGeometryInstancedScene(geometry, s.meshes[instance.mesh].get());
    rtcSetGeometryTransform(geometry, 0, RTC_FORMAT_FLOAT4X4_COLUMN_MAJOR,
                            glm::value_ptr(glm::mat4(placement)));
    attach(s.top, geometry);
  }
  rtcCommitScene(s.top.get());
  if (rtcGetDeviceError(s.device.get()) != RTC_ERROR_NONE) throw Error("Embree could not build the scene");
}

EmbreeTracer::~EmbreeTracer() = default;

std::vector<std::uint8_t> EmbreeTracer::reach(std::span<const glm::vec3> points, const glm::dvec3& eye,
                                              float offset) const {
  std::vector<std::uint8_t> reached(points.size());
  const glm::vec3 to = eye - state_->origin;
  parallel_runs(points.size(), 1 << 12, [&](std::size_t begin, std::size_t end) {
    for (std::size_t i = begin; i < end; ++i) {
      const glm::vec3 from = points[i], way = to - from;
      reached[i] = is_occluded(state_->top.get(),
                               {from.x, from.y, from.z, offset, way.x, way.y, way.z, 0, 1, ~0U, 0, 0})
                       ? 0
                       : 1;
    }
  });
  return reached;
}

void EmbreeTracer::trace(const Camera& camera, Frame& frame) {
  const Rays rays = state_->rays_of(camera, frame);
  parallel_runs(camera.size().height, 4, [&](std::size_t top, std::size_t) {
    trace_rows(state_->top.get(), rays, static_cast<int>(top), frame.depth.data(), frame.ids.data());
  });
}

void EmbreeTracer::trace(std::span<const Camera> cameras, std::vector<Frame>& frames) {
  frames.resize(cameras.size());
  if (cameras.size() == 1 || cameras[0].lens() != Lens{}) {
    for (std::size_t i = 0; i < cameras.size(); ++i) trace(cameras[i], frames[i]);
    return;
  }
  parallel_for(cameras.size(), [&](std::size_t i) {
    const Rays rays = state_->rays_of(cameras[i], frames[i]);
    for (int top = 0; top < rays.size.height; top += 4)
      trace_rows(state_->top.get(), rays, top, frames[i].depth.data(), frames[i].ids.data());
  });
}

}  // namespace rastrum::support
