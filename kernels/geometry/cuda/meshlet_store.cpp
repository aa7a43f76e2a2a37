#include "geometry/cuda/meshlet_store.hpp"

#include <algorithm>

#include "device/cuda/timeline.hpp"

namespace rastrum::cuda {
namespace {

/// The arrays of a piece.
enum Section : std::size_t { aabbs, positions, headers, corners, ids };

template <class T>
StagingRing::Bytes bytes_between(const Buffer<T>& buffer, std::size_t first, std::size_t end) {
  return std::as_bytes(std::span(buffer.data() + first, end - first));
}

}  // namespace

MeshletStore::MeshletStore(const SceneData& scene, std::size_t allowance, StagingRing& staging,
                           cudaStream_t stream)
    : scene_(scene), allowance_(allowance), staging_(staging), stream_(stream) {
  cut_into_pieces();
  if (resident_bytes_ != 0) resident();
}

void MeshletStore::cut_into_pieces() {
  revision_ = scene_.geometry_revision();
  const Piece whole{0, static_cast<std::uint32_t>(meshlets_.meshlets.size())};
  resident_ = {};
  moved_.clear();
  resident_bytes_ = 0;
  pieces_.clear();
  if (whole.end == 0) return;
  if (bytes_of(whole) <= allowance_) {
    resident_bytes_ = bytes_of(whole);
    pieces_ = {whole};
    return;
  }
  for (std::uint32_t c = 0; c < whole.end; ++c) {
    if (pieces_.empty() || bytes_of({pieces_.back().first, c + 1}) > staging_.piece_bytes())
      pieces_.push_back({c, c});
    ++pieces_.back().end;
  }
}

Piece MeshletStore::piece_of(std::size_t mesh) const {
  const auto [first, end] = scene_.submeshes_of(mesh);
  return {meshlets_.submesh_starts[first], meshlets_.submesh_starts[end]};
}

MeshletStore::Arrays MeshletStore::arrays_of(Piece piece) const {
  assert(piece.first < piece.end && piece.end <= meshlets_.meshlets.size());
  const Meshlet first = meshlets_.meshlets[piece.first], last = meshlets_.meshlets[piece.end - 1];
  const std::size_t first_triangle = first.first_triangle,
                    end_triangle = std::size_t{last.first_triangle} + last.triangle_count;
  return {
      bytes_between(meshlets_.aabbs, piece.first, piece.end),
      bytes_between(meshlets_.positions, 3 * first.first_vertex, 3 * (last.first_vertex + last.vertex_count)),
      bytes_between(meshlets_.meshlets, piece.first, piece.end),
      bytes_between(meshlets_.corners, 3 * first_triangle, 3 * end_triangle),
      bytes_between(meshlets_.ids, first_triangle, end_triangle)};
}

std::size_t MeshletStore::bytes_of(Piece piece) const {
  std::size_t bytes = 0;
  for (const StagingRing::Bytes array : arrays_of(piece)) bytes += padded(array.size());
  return bytes;
}

MeshletRun MeshletStore::geometry_at(const Addresses& at, Piece piece) const {
  const Meshlet first = meshlets_.meshlets[piece.first];
  return {static_cast<const Meshlet*>(at[headers]),
          static_cast<const rules::Aabb*>(at[aabbs]),
          static_cast<const float*>(at[positions]),
          static_cast<const std::uint8_t*>(at[corners]),
          static_cast<const std::uint32_t*>(at[ids]),
          first.first_vertex,
          first.first_triangle};
}

MeshletStore::Addresses MeshletStore::resident() {
  const Arrays whole = arrays_of(pieces_.front());
  Addresses at{};
  for (std::size_t i = 0; i < whole.size(); ++i) {
    const Range range(i == ids ? "ids" : "geometry");
    if (!resident_[i]) {
      std::shared_ptr<void> memory = allocate_device(whole[i].size(), stream_);
      upload(memory.get(), whole[i].data(), whole[i].size(), stream_);
      resident_[i] = std::move(memory);
    }
    at[i] = resident_[i].get();
  }
  for (; !moved_.empty(); moved_.pop_back()) {
    const Arrays part = arrays_of(moved_.back());
    for (const Section i : {aabbs, positions}) {
      upload(static_cast<std::byte*>(resident_[i].get()) + (part[i].data() - whole[i].data()), part[i].data(),
             part[i].size(), stream_);
    }
  }
  return at;
}

void MeshletStore::use(Piece piece, const std::function<void(const MeshletRun&)>& enqueue) {
  if (resident_bytes_ != 0) return enqueue(geometry_at(resident(), piece));
  const Arrays arrays = arrays_of(piece);
  staging_.stream_in(arrays, [&](const std::byte* device) {
    Addresses at{};
    for (std::size_t i = 0; i < at.size(); device += padded(arrays[i++].size())) at[i] = device;
    enqueue(geometry_at(at, piece));
  });
}

Refit MeshletStore::refit_of(std::size_t mesh) {
  assert(resident_bytes_ != 0);
  const MeshletRun geometry = geometry_at(resident(), pieces_.front());
  return {geometry, static_cast<float*>(resident_[positions].get()),
          static_cast<rules::Aabb*>(resident_[aabbs].get()), piece_of(mesh).first, piece_of(mesh).end};
}

void MeshletStore::positions_changed(std::size_t mesh) {
  if (revision_ != scene_.geometry_revision()) return cut_into_pieces();
  const Piece moved = piece_of(mesh);
  const bool is_known = std::ranges::find(moved_, moved.first, &Piece::first) != moved_.end();
  if (resident_bytes_ != 0 && moved.first != moved.end && !is_known) moved_.push_back(moved);
}

}  // namespace rastrum::cuda
