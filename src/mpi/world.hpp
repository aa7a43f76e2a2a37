#pragma once

// MPI_COMM_WORLD, with collective calls that a failed rank cannot block.

#include <mpi.h>

#include <cstdint>
#include <functional>
#include <span>
#include <string>
#include <vector>

#include "rastrum/device.hpp"

namespace rastrum::mpi {

template <class T>
MPI_Datatype type_of() {
  if constexpr (std::is_same_v<T, double>) return MPI_DOUBLE;
  if constexpr (std::is_same_v<T, float>) return MPI_FLOAT;
  if constexpr (std::is_same_v<T, std::int64_t>) return MPI_INT64_T;
  if constexpr (std::is_same_v<T, std::uint64_t>) return MPI_UINT64_T;
  if constexpr (std::is_same_v<T, std::int32_t>) return MPI_INT32_T;
  if constexpr (std::is_same_v<T, std::uint32_t>) return MPI_UINT32_T;
  return MPI_BYTE;
}

/// The ranks of the job; rank 0 leads. MPI's own handler ends the job if one of its calls fails.
/// A rank that fails tells the leader, which prints the first such message and ends the job. So every
/// collective call starts with meet(), in which the leader listens: it never waits for a failed rank.
class World {
 public:
  World(int& count, char**& words);
  ~World();
  World(const World&) = delete;
  World& operator=(const World&) = delete;

  int rank() const { return rank_; }
  int size() const { return size_; }
  bool leads() const { return rank_ == 0; }

  /// This rank's share of the cores that it may use.
  int own_threads() const { return own_threads_; }

  /// `wanted`, with a GPU picked by the rank on the node if it leaves that open.
  Device own_device(Device wanted) const;

  [[noreturn]] void fail(int status, const std::string& message) const;

  /// On the leader: ends the job if another rank has failed.
  void listen() const;

  /// Calls `is_done` until it holds, listening meanwhile.
  void wait_until(const std::function<bool()>& is_done) const;
  void meet() const;

  /// In place. With `to_all` false, only the leader gets the result.
  template <class T>
  void reduce(std::span<T> values, MPI_Op operation, bool to_all = true) const {
    meet();
    constexpr std::size_t most = 1 << 28;  // MPI counts in int
    for (std::size_t first = 0; first < values.size(); first += most) {
      const auto count = static_cast<int>(std::min(most, values.size() - first));
      if (to_all) {
        MPI_Allreduce(MPI_IN_PLACE, &values[first], count, type_of<T>(), operation, MPI_COMM_WORLD);
      } else {
        MPI_Reduce(leads() ? MPI_IN_PLACE : &values[first], leads() ? &values[first] : nullptr, count,
                   type_of<T>(), operation, 0, MPI_COMM_WORLD);
      }
    }
  }

  template <class T>
  T reduced(T value, MPI_Op operation) const {
    reduce(std::span(&value, 1), operation);
    return value;
  }

  /// Ors all ranks' bytes into the leader's. They must be aligned to 8.
  void join_on_leader(std::span<std::byte> bytes) const {
    // Words reduce faster than bytes.
    reduce(std::span(reinterpret_cast<std::uint64_t*>(bytes.data()), bytes.size() / 8), MPI_BOR, false);
    if (bytes.size() % 8 != 0) reduce(bytes.last(bytes.size() % 8), MPI_BOR, false);
  }

  /// The sums over the ranks before this one.
  std::vector<std::uint64_t> sums_before(const std::vector<std::uint64_t>& values) const;

  /// The leader's list.
  std::vector<std::uint64_t> broadcast(std::vector<std::uint64_t> values) const;

  /// Sends outgoing[r] to rank r, and returns what each rank sent here.
  template <class T>
  std::vector<std::vector<T>> exchange(const std::vector<std::vector<T>>& outgoing) const {
    std::vector<std::uint64_t> sent(size_), received(size_);
    for (int r = 0; r < size_; ++r) sent[r] = outgoing[r].size();
    meet();
    MPI_Alltoall(sent.data(), 1, MPI_UINT64_T, received.data(), 1, MPI_UINT64_T, MPI_COMM_WORLD);
    std::vector<std::vector<T>> incoming(size_);
    for (int r = 0; r < size_; ++r) incoming[r].resize(received[r]);
    meet();
    for (int step = 0; step < size_; ++step) {
      const int to = (rank_ + step) % size_, from = (rank_ + size_ - step) % size_;
      swap_bytes(std::as_bytes(std::span(outgoing[to])), to,
                 std::as_writable_bytes(std::span(incoming[from])), from);
    }
    return incoming;
  }

  /// On the leader, every rank's strings in order, each once.
  std::vector<std::string> gather(const std::vector<std::string>& strings) const;

  enum Tag : int { failure_tag = 1, tally_tag, exchange_tag };

 private:
  static void swap_bytes(std::span<const std::byte> sent, int to, std::span<std::byte> received, int from);

  int rank_ = 0;
  int size_ = 1;
  int rank_on_node_ = 0;
  int own_threads_ = 1;
};

}  // namespace rastrum::mpi
