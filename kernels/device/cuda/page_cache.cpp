#include "device/cuda/page_cache.hpp"

#include <bit>
#include <cstring>

#include "device/cuda/timeline.hpp"
#include "device/parallel.hpp"

namespace rastrum::cuda {
namespace {

using rules::page_bytes;

constexpr std::size_t largest_page = page_bytes + HostArray::largest_record;
constexpr std::size_t header_words = sizeof(rules::PageFaults) / sizeof(std::uint64_t);
/// The ring holds at least so many pieces. One is kept free, and up to one is lost where the ring wraps.
constexpr std::size_t least_pieces = 8;

}  // namespace

std::shared_ptr<const void> copy_whole(const HostArray& array, cudaStream_t stream) {
  if (array.check) array.check(array.bytes);
  std::shared_ptr<void> memory = allocate_device(array.bytes.size() + array.record, stream);
  upload(memory.get(), array.bytes.data(), array.bytes.size(), stream);
  return memory;
}

struct PageCache::Mapping {
  HostArray array;
  std::shared_ptr<void> table;

  std::size_t page_count() const { return divide_up(array.bytes.size(), page_bytes); }
  std::uint64_t* entries() const { return static_cast<std::uint64_t*>(table.get()); }

  /// With the start of the next.
  HostArray::Bytes page(std::size_t index) const {
    const HostArray::Bytes rest = array.bytes.subspan(index * page_bytes);
    return rest.first(std::min(rest.size(), page_bytes + array.record));
  }
  /// A record may reach past the array's end.
  std::size_t room_for(std::size_t index) const {
    return padded(std::min(page(index).size(), page_bytes) + array.record);
  }
};

PageCache::~PageCache() {
  assert(mappings_.empty());
  const DeviceScope scope(device_.index(), std::nothrow);
  if (scope.has_entered()) tolerate(cudaStreamSynchronize(copy_stream_.get()));
}

std::size_t PageCache::fault_words() const { return header_words + piece_bytes_ / largest_page; }

void PageCache::allocate() {
  const std::size_t capacity = std::max(room_(), least_pieces * largest_page);
  piece_bytes_ = std::max(std::min(capacity / least_pieces, largest_piece_), largest_page);
  ring_.reserve(capacity);
  staging_.reserve(piece_bytes_);
  faults_.reserve(fault_words());
  faults_copy_.reserve(fault_words());
  capacity_ = capacity;
}

void PageCache::clear_table(const Mapping& mapping) {
  const std::vector entries(mapping.page_count(), absent_entry());
  // CUDA has read pageable memory by the time that the call returns.
  device_.upload(mapping.entries(), entries.data(), std::span(entries).size_bytes());
}

std::shared_ptr<const void> PageCache::map(HostArray array) {
  assert(!array.bytes.empty() && array.record <= HostArray::largest_record);
  if (capacity_ == 0) allocate();
  Mapping made{std::move(array), {}};
  made.table = device_.allocate(made.page_count() * sizeof(std::uint64_t), Residence::device);
  clear_table(made);
  const std::shared_ptr<Mapping> mapping(new Mapping(std::move(made)), [this](const Mapping* own) {
    mappings_.erase(own->entries());
    delete own;
  });
  mappings_[mapping->entries()] = mapping;
  return {mapping, std::bit_cast<const void*>(rules::paged_address(mapping->entries()))};
}

void PageCache::forget_pages() {
  check(cudaStreamSynchronize(copy_stream_.get()), "copying pages");
  residents_.clear();
  head_ = 0;
  for (const auto& [entries, mapping] : mappings_) clear_table(*mapping.lock());
  const rules::PageFaults none{0, 0, fault_words() - header_words};
  device_.upload(faults_.data(), &none, sizeof none);
}

void PageCache::grow() {
  is_consistent_ = false;
  DeviceArray<std::byte> larger(device_);
  larger.reserve(2 * capacity_);
  ring_ = std::move(larger);
  capacity_ *= 2;
}

/// Starts to copy the pages to the ring's head, and returns the bytes that they take there.
std::size_t PageCache::fetch(std::span<const std::uint64_t> requests, std::vector<std::uint64_t>& updates) {
  const std::size_t first = residents_.size();
  std::size_t bytes = 0;
  for (const std::uint64_t request : requests) {
    const auto* entry = std::bit_cast<const std::uint64_t*>(request);
    const std::shared_ptr<Mapping> mapping = std::prev(mappings_.upper_bound(entry))->second.lock();
    const auto page = static_cast<std::size_t>(entry - mapping->entries());
    assert(page < mapping->page_count());
    residents_.push_back({mapping, page, head_ + bytes});
    updates.insert(updates.end(), {request, reinterpret_cast<std::uint64_t>(ring_.data() + head_ + bytes)});
    bytes += mapping->room_for(page);
  }
  assert(bytes <= piece_bytes_ && head_ + piece_bytes_ <= capacity_);
  parallel_runs(requests.size(), grain::bytes / page_bytes, [&](std::size_t begin, std::size_t end) {
    for (std::size_t i = first + begin; i < first + end; ++i) {
      const std::shared_ptr<Mapping> mapping = residents_[i].mapping.lock();
      const HostArray::Bytes page = mapping->page(residents_[i].page);
      if (mapping->array.check) mapping->array.check(page);
      std::memcpy(staging_.data() + (residents_[i].offset - head_), page.data(), page.size());
    }
  });
  upload(ring_.data() + head_, staging_.data(), bytes, copy_stream_.get());
  run_after(device_.stream(), copy_stream_.get(), copied_);
  head_ += bytes;
  return bytes;
}

/// Evicts the oldest pages, until a whole piece is free at the head.
void PageCache::make_room(std::vector<std::uint64_t>& updates) {
  const auto evict_from_head = [&](std::size_t end) {
    for (; !residents_.empty() && residents_.front().offset >= head_ && residents_.front().offset < end;
         residents_.pop_front()) {
      if (const std::shared_ptr<Mapping> mapping = residents_.front().mapping.lock())
        updates.insert(
            updates.end(),
            {reinterpret_cast<std::uint64_t>(mapping->entries() + residents_.front().page), absent_entry()});
    }
  };
  if (head_ + piece_bytes_ > capacity_) {
    evict_from_head(capacity_);
    head_ = 0;
  }
  evict_from_head(head_ + piece_bytes_);
}

bool PageCache::complete(const std::function<void()>& ask, const std::function<void()>& meanwhile) {
  assert(capacity_ != 0);
  if (!std::exchange(is_consistent_, false)) forget_pages();
  bool has_missed = true;
  // Below this bound, no page that this call has fetched is evicted again.
  for (std::size_t fetched = 0; has_missed && fetched + 2 * piece_bytes_ <= capacity_;) {
    ask();
    const Range range("pages");
    download(faults_copy_.data(), faults_.data(), fault_words() * sizeof(std::uint64_t), device_.stream());
    check(cudaEventRecord(asked_.get(), device_.stream()), "recording an event");
    if (meanwhile) meanwhile();
    check(cudaEventSynchronize(asked_.get()), "asking for pages");
    rules::PageFaults faults;
    std::memcpy(&faults, faults_copy_.data(), sizeof faults);
    has_missed = faults.missed != 0;
    if (!has_missed) break;
    std::vector<std::uint64_t> updates;
    fetched += fetch({faults_copy_.data() + header_words, std::min<std::size_t>(faults.count, faults.room)},
                     updates);
    make_room(updates);
    update_page_tables(device_.launcher(), updates_.assign(updates),
                       static_cast<std::uint32_t>(updates.size() / 2),
                       reinterpret_cast<rules::PageFaults*>(faults_.data()));
  }
  is_consistent_ = true;
  return !has_missed;
}

}  // namespace rastrum::cuda
