#pragma once

// The host's side of demand paging: see simd/paged.hpp.

#include <deque>
#include <functional>
#include <map>
#include <span>

#include "device/cuda/stream_device.hpp"
#include "simd/paged.hpp"

namespace rastrum::cuda {

/// An array in host memory that kernels are to read.
struct HostArray {
  using Bytes = std::span<const std::byte>;
  static constexpr std::size_t largest_record = 4096;

  Bytes bytes;
  std::size_t record = 16;  ///< the most bytes that are read from one address, up to largest_record
  /// If it is set, it is called before any part is read, from any thread, and throws if that is damaged.
  std::function<void(Bytes)> check{};
  std::size_t check_id = 0;  ///< tells different checks of the same bytes apart

  /// Arrays with one key can share their copy.
  using Key = std::tuple<const void*, std::size_t, std::size_t, std::size_t>;
  Key key() const { return {bytes.data(), bytes.size(), record, check_id}; }
};

/// Copies a whole array to the current device, with room for a record that starts at its last byte.
std::shared_ptr<const void> copy_whole(const HostArray& array, cudaStream_t stream);

/// Keeps the pages that kernels have asked for in a ring, where the newest take the place of the oldest.
/// Its device must be current in every call.
class PageCache {
 public:
  /// The ring takes `room()` bytes when the first array is mapped, or enough for a few pages if that is more.
  /// Up to `largest_piece` bytes of pages are fetched at a time.
  PageCache(StreamDevice& device, std::function<std::size_t()> room, std::size_t largest_piece)
      : device_(device), room_(std::move(room)), largest_piece_(largest_piece) {}
  ~PageCache();
  PageCache(const PageCache&) = delete;
  PageCache& operator=(const PageCache&) = delete;

  /// Returns the array's paged address, which must not outlive the array or the cache.
  std::shared_ptr<const void> map(HostArray array);

  /// The device memory that it has taken.
  std::size_t bytes() const { return capacity_; }
  /// What it has, or would take now.
  std::size_t capacity() const { return capacity_ != 0 ? capacity_ : room_(); }
  std::size_t piece_bytes() const { return piece_bytes_; }
  /// On the device. Null until an array has been mapped.
  const rules::PageFaults* faults() const {
    return reinterpret_cast<const rules::PageFaults*>(faults_.data());
  }

  /// Calls `ask` and `meanwhile`, which give the device's stream work, until the kernels of `ask` miss no
  /// page. Missing pages are fetched while those of `meanwhile` run, which must miss none. Returns false,
  /// with the work undone, if more pages are asked for than the ring holds.
  [[nodiscard]] bool complete(const std::function<void()>& ask, const std::function<void()>& meanwhile = {});

  /// Doubles the ring, which loses its pages. It is for work that can be neither split nor done elsewhere.
  void grow();

 private:
  struct Mapping;

  /// A page in the ring.
  struct Resident {
    std::weak_ptr<Mapping> mapping;
    std::size_t page, offset;
  };

  std::uint64_t absent_entry() const {
    return reinterpret_cast<std::uint64_t>(faults()) | rules::page_absent;
  }
  std::size_t fault_words() const;
  void allocate();
  void clear_table(const Mapping& mapping);
  void forget_pages();
  std::size_t fetch(std::span<const std::uint64_t> requests, std::vector<std::uint64_t>& updates);
  void make_room(std::vector<std::uint64_t>& updates);

  StreamDevice& device_;
  std::function<std::size_t()> room_;
  std::size_t largest_piece_;
  std::size_t capacity_ = 0, piece_bytes_ = 0;
  /// The next piece goes here. No entry points into it, so it is filled while kernels read the rest.
  std::size_t head_ = 0;
  /// False after a failure, which may have left requests unanswered.
  bool is_consistent_ = false;
  std::map<const std::uint64_t*, std::weak_ptr<Mapping>> mappings_;  ///< by their first entries
  std::deque<Resident> residents_;                                   ///< from the oldest
  DeviceArray<std::byte> ring_{device_}, staging_{device_, Residence::pinned};
  DeviceArray<std::uint64_t> faults_{device_}, faults_copy_{device_, Residence::pinned};
  DeviceArray<std::uint64_t> updates_{device_};  ///< the address of an entry, and its value, in turns
  Stream copy_stream_ = make_stream();
  Event asked_ = make_event(), copied_ = make_event();
};

/// Applies `count` updates to their entries, and empties `faults`.
void update_page_tables(const Launcher& on, const std::uint64_t* updates, std::uint32_t count,
                        rules::PageFaults* faults);

}  // namespace rastrum::cuda
