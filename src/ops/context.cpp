#include "ops/context.hpp"

#include <bit>

#include "backends/cuda.hpp"
#include "backends/host_devices.hpp"
#include "rastrum/limits.hpp"
#include "render/engine.hpp"

namespace rastrum::ops {
namespace {

std::string describe(const Pattern& pattern) {
  std::string text;
  for (const Side& side : pattern)
    text += (text.empty() ? "" : ", ") + (side.letter != nullptr ? side.letter : std::to_string(side.length));
  return "(" + text + ")";
}

/// As a double, which cannot overflow.
double product_of(std::span<const std::int64_t> lengths) {
  double product = 1;
  for (const std::int64_t length : lengths) product *= static_cast<double>(length);
  return product;
}

std::unique_ptr<ComputeDevice> make_device(Device chosen, const ContextOptions& options,
                                           const Tuning& tuning) {
  return chosen.kind == Device::Kind::cuda
             ? cuda::make_device(chosen.index, options.cuda_stream, tuning, options.allocate_scratch)
             : make_cpu_device(tuning);
}

}  // namespace

void require_shape(const std::string& name, const Shape& shape, std::initializer_list<Pattern> patterns) {
  const auto fits = [](std::int64_t length, const Side& side) {
    return side.letter != nullptr ? length >= 0 : length == side.length;
  };
  if (std::ranges::any_of(patterns, [&](const Pattern& p) { return std::ranges::equal(shape, p, fits); }))
    return;
  std::string wanted;
  for (const Pattern& pattern : patterns) {
    if (wanted.find(describe(pattern)) == std::string::npos)
      wanted += (wanted.empty() ? "" : " or ") + describe(pattern);
  }
  throw InvalidArgument(name + " must have the shape " + wanted + ", not " + describe(exactly(shape)));
}

std::size_t length_of(const Shape& shape) { return static_cast<std::size_t>(product_of(shape)); }

std::uint32_t count_of(const std::string& name, const char* what, std::span<const std::int64_t> lengths) {
  if (product_of(lengths) > INT32_MAX) throw LimitError(name + " has 2^31 " + what + " or more");
  return static_cast<std::uint32_t>(product_of(lengths));
}

gradients::Images images_of(const std::string& name, std::span<const std::int64_t> lengths) {
  if (std::max(lengths[1], lengths[2]) > limits::image_side)
    throw LimitError(name + " has a side of more than " + std::to_string(limits::image_side));
  count_of(name, "pixels", lengths.first(3));
  return {count_of(name, "views", lengths.first(1)), static_cast<std::uint32_t>(lengths[1]),
          static_cast<std::uint32_t>(lengths[2])};
}

Context::Impl::Impl(const ContextOptions& options, const EngineOptions& inner)
    : info(choose_device(options.device)),
      device(inner.reference ? make_reference_device() : make_device(info.device, options, inner.tuning)),
      pool([this](std::size_t bytes) { return device->allocate(bytes, Residence::lasting); }),
      threads_(options.threads) {}

void Context::Impl::take_turn(const std::function<void()>& work) {
  const std::scoped_lock lock(mutex_);
  const std::unique_ptr<ComputeDevice, void (*)(ComputeDevice*)> call(
      device.get(), [](ComputeDevice* own) { own->end_call(); });
  device->begin_call();
  // A caller's allocator may depend on its thread, and CUDA needs no others.
  device->is_host() ? threads_.run(work) : work();
}

void Context::Impl::require_memory(const std::string& name, const void* data, const Shape& shape) {
  const double bytes = product_of(shape) * sizeof(float);
  if (bytes == 0) return;
  if (bytes > 0x1p48 || std::ranges::max(shape) > INT32_MAX) throw LimitError(name + " is too large");
  if (data == nullptr) throw InvalidArgument(name + " has a shape and no data");
  if (!device->is_host())
    device->require_on_device({static_cast<const std::byte*>(data), static_cast<std::size_t>(bytes)}, name);
}

gradients::Rast Context::Impl::rast_of(const Input& rast) {
  const float* values = checked("rast", rast, {{"B", "H", "W", 4}});
  return {values, images_of("rast", rast.shape)};
}

gradients::IndexedMesh Context::Impl::mesh_of(const Indices& tri, const std::string& name,
                                              const Shape& vertices) {
  const std::int32_t* indices = checked("tri", tri, {{"T", 3}});
  if (tri.shape[0] > 1 << 24)
    throw LimitError("tri has " + std::to_string(tri.shape[0]) +
                     " triangles, and the ids in rast are floats, which hold only 16777216 exactly");
  count_of(name, "vertices", std::span(vertices).first(vertices.size() - 1));
  const auto count = static_cast<std::uint32_t>(vertices[vertices.size() - 2]);
  const gradients::IndexedMesh mesh{indices, static_cast<std::uint32_t>(tri.shape[0]), count,
                                    vertices.size() == 3 && vertices[0] > 1 ? count : 0};
  device->for_each(mesh.triangle_count, gradients::CheckIndices{mesh, device->fault_word()});
  if (seen_counts_.size() == 1024) seen_counts_.clear();
  const std::pair counts(mesh.triangle_count, count);
  raise_fault(!seen_counts_.contains(counts));
  seen_counts_.insert(counts);
  return mesh;
}

void Context::Impl::raise_fault(bool wait) {
  const std::int64_t fault = device->take_fault(wait);
  if (fault == no_fault) return;
  seen_counts_.clear();
  throw InvalidArgument(
      std::string(wait || device->is_host() ? "tri holds" : "tri, in an earlier call, held") + " the index " +
      std::to_string(static_cast<std::int32_t>(fault)) + ", but there are " + std::to_string(fault >> 32) +
      " vertices");
}

gradients::ClipSpace Context::Impl::space_of(const Input& pos, const gradients::Images& images) {
  checked("pos", pos, {{images.views, "V", 4}, {"V", 4}});
  return {rows_of("pos", pos), images};
}

gradients::ProjectedMesh Context::Impl::project(const gradients::ClipSpace& space,
                                                const gradients::IndexedMesh& mesh) {
  const std::uint32_t count = space.positions.count;
  device->for_each(count, gradients::ProjectVertices{space, vertices_.reserve(count)});
  return {space, mesh, {vertices_.data(), count}};
}

const std::int32_t* Context::Impl::share_channels(const std::vector<std::int32_t>& channels) {
  return channels_.post(channels);
}

Context ContextFactory::make(const ContextOptions& options, const EngineOptions& inner) {
  Context context({.device = Device::cpu()});
  context.impl_ = std::make_unique<Context::Impl>(options, inner);
  return context;
}

Context::Context(const ContextOptions& options) : impl_(std::make_unique<Impl>(options)) {}
Context::~Context() = default;
Context::Context(Context&&) noexcept = default;
Context& Context::operator=(Context&&) noexcept = default;

std::shared_ptr<void> Context::allocate(std::size_t bytes) { return impl_->pool.borrow(bytes); }

void Context::upload(void* memory, const void* host, std::size_t bytes) {
  impl_->take_turn([&] {
    impl_->device->upload(memory, host, bytes);
    impl_->device->wait();
  });
}

void Context::download(void* host, const void* memory, std::size_t bytes) {
  if (bytes != 0) impl_->take_turn([&] { impl_->device->download(host, memory, bytes); });
}

void Context::wait() {
  impl_->take_turn([&] { impl_->raise_fault(true); });
}

const DeviceInfo& Context::device() const noexcept { return impl_->info; }
void* Context::cuda_stream() const noexcept { return impl_->device->cuda_stream(); }

}  // namespace rastrum::ops
