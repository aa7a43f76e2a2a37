#pragma once

// Records that many threads sort into bins, so that one thread can then take a whole bin without atomics.

#include <array>
#include <cassert>
#include <mutex>
#include <span>
#include <vector>

#include "device/memory.hpp"
#include "device/parallel.hpp"

namespace rastrum {

/// The memory of one set of bins at a time. It is kept for the next.
class BlockStore {
 public:
  static constexpr std::size_t slab_bytes = std::size_t{1} << 17;

  void reset() { used_ = 0; }

  std::byte* take_slab() {
    const std::scoped_lock lock(mutex_);
    if (used_ == slabs_.size()) slabs_.emplace_back(slab_bytes);
    return slabs_[used_++].data();
  }

 private:
  std::mutex mutex_;
  std::vector<Buffer<std::byte>> slabs_;
  std::size_t used_ = 0;
};

template <class Record>
class BinnedRecords {
  /// A whole number of vectors of words.
  static constexpr std::size_t capacity = 960 / sizeof(Record);

  struct alignas(64) Block {
    std::array<Record, capacity> records;
    const Block* earlier;
  };

 public:
  /// One thread's part of each bin.
  class alignas(64) Writer {
   public:
    void push(std::size_t bin, const Record& record) {
      assert(bin < tails_.size());
      Tail& tail = tails_[bin];
      if (tail.count == capacity) [[unlikely]]
        extend(tail);
      const std::size_t place = tail.count++;
      tail.block->records[place] = record;
    }

   private:
    friend BinnedRecords;
    struct Tail {
      Block* block = nullptr;
      std::uint32_t count = capacity, blocks = 0;
    };

    [[gnu::noinline]] void extend(Tail& tail) {
      if (spare_.empty())
        spare_ = {reinterpret_cast<Block*>(store_->take_slab()), BlockStore::slab_bytes / sizeof(Block)};
      spare_.front().earlier = tail.block;
      tail = {spare_.data(), 0, tail.blocks + 1};
      spare_ = spare_.subspan(1);
    }

    BlockStore* store_ = nullptr;
    std::span<Block> spare_;
    std::vector<Tail> tails_;
  };

  explicit BinnedRecords(BlockStore& store) : store_(store) {}

  /// Empties them, and ends all other bins of the store.
  void reset(std::size_t count) {
    store_.reset();
    writers_.resize(worker_count());
    for (Writer& writer : writers_) {
      writer.store_ = &store_;
      writer.spare_ = {};
      writer.tails_.assign(count, {});
    }
  }

  Writer& writer() { return writers_[worker_index()]; }

  std::size_t size(std::size_t bin) const {
    std::size_t total = 0;
    for (const Writer& writer : writers_)
      total += writer.tails_[bin].blocks * capacity + writer.tails_[bin].count - capacity;
    return total;
  }

  /// Calls `visit` with spans of a bin's records, in no order.
  template <class Visit>
  void for_each_block(std::size_t bin, const Visit& visit) const {
    for (const Writer& writer : writers_) {
      std::size_t count = writer.tails_[bin].count;
      for (const Block* block = writer.tails_[bin].block; block != nullptr;
           block = block->earlier, count = capacity) {
        if (block->earlier != nullptr) prefetch(*block->earlier);
        visit(std::span<const Record>(block->records.data(), count));
      }
    }
  }

 private:
  static void prefetch(const Block& block) {
    for (std::size_t i = 0; i < sizeof block; i += 64)
      __builtin_prefetch(reinterpret_cast<const char*>(&block) + i);
  }

  BlockStore& store_;
  std::vector<Writer> writers_;
};

}  // namespace rastrum
