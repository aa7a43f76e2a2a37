#include "mpi/world.hpp"

#include <sched.h>

#include <algorithm>
#include <chrono>
#include <cstring>
#include <iostream>
#include <set>
#include <thread>

namespace rastrum::mpi {
namespace {

[[noreturn]] void end_job(int status, const std::string& message) {
  std::cerr << "rastrum: error: " + message + "\n";
  MPI_Abort(MPI_COMM_WORLD, status);
  std::_Exit(status);
}

/// A launcher may have bound each rank to its own cores, or to none.
int share_cores(MPI_Comm node) {
  int neighbours = 1;
  MPI_Comm_size(node, &neighbours);
  cpu_set_t own{};
  sched_getaffinity(0, sizeof own, &own);
  std::vector<cpu_set_t> all(neighbours);
  MPI_Allgather(&own, sizeof own, MPI_BYTE, all.data(), sizeof own, MPI_BYTE, node);
  int sharing = 0;
  for (cpu_set_t& other : all) {
    CPU_AND(&other, &other, &own);
    sharing += CPU_COUNT(&other) > 0 ? 1 : 0;
  }
  return std::max(CPU_COUNT(&own) / std::max(sharing, 1), 1);
}

}  // namespace

World::World(int& count, char**& words) {
  // Calls come from one thread at a time, but oneTBB may choose which.
  int provided = 0;
  MPI_Init_thread(&count, &words, MPI_THREAD_SERIALIZED, &provided);
  if (provided < MPI_THREAD_SERIALIZED)
    end_job(1, "this MPI library does not offer MPI_THREAD_SERIALIZED, which rastrum-mpi needs");
  MPI_Comm_rank(MPI_COMM_WORLD, &rank_);
  MPI_Comm_size(MPI_COMM_WORLD, &size_);
  MPI_Comm node = MPI_COMM_NULL;
  MPI_Comm_split_type(MPI_COMM_WORLD, MPI_COMM_TYPE_SHARED, rank_, MPI_INFO_NULL, &node);
  MPI_Comm_rank(node, &rank_on_node_);
  own_threads_ = share_cores(node);
  MPI_Comm_free(&node);
}

World::~World() {
  meet();
  MPI_Finalize();
}

Device World::own_device(Device wanted) const {
  if (wanted.kind == Device::Kind::cpu || wanted.index >= 0) return wanted;
  std::vector<DeviceInfo> gpus = devices();
  std::erase_if(
      gpus, [](const DeviceInfo& info) { return !info.available || info.device.kind != Device::Kind::cuda; });
  if (!gpus.empty()) wanted.index = gpus[rank_on_node_ % gpus.size()].device.index;
  return wanted;
}

void World::fail(int status, const std::string& message) const {
  if (leads()) end_job(status, message);
  const std::string note = static_cast<char>(status) + ("rank " + std::to_string(rank_) + ": " + message);
  MPI_Send(note.data(), static_cast<int>(note.size()), MPI_CHAR, 0, failure_tag, MPI_COMM_WORLD);
  while (true) wait_until([] { return false; });
}

void World::listen() const {
  int found = 0, length = 0;
  MPI_Status status;
  MPI_Iprobe(MPI_ANY_SOURCE, failure_tag, MPI_COMM_WORLD, &found, &status);
  if (found == 0) return;
  MPI_Get_count(&status, MPI_CHAR, &length);
  std::string note(length, '\0');
  MPI_Recv(note.data(), length, MPI_CHAR, status.MPI_SOURCE, failure_tag, MPI_COMM_WORLD, MPI_STATUS_IGNORE);
  end_job(note[0], note.substr(1));
}

void World::wait_until(const std::function<bool()>& is_done) const {
  for (int tries = 0; !is_done(); tries = std::min(tries + 1, 1000)) {
    listen();
    // A long wait leaves the core to the ranks that still work.
    tries < 1000 ? std::this_thread::yield() : std::this_thread::sleep_for(std::chrono::microseconds(100));
  }
}

void World::meet() const {
  MPI_Request request = MPI_REQUEST_NULL;
  MPI_Ibarrier(MPI_COMM_WORLD, &request);
  wait_until([&] {
    int done = 0;
    MPI_Test(&request, &done, MPI_STATUS_IGNORE);
    return done != 0;
  });
}

std::vector<std::uint64_t> World::sums_before(const std::vector<std::uint64_t>& values) const {
  std::vector<std::uint64_t> sums(values.size());
  meet();
  MPI_Scan(values.data(), sums.data(), static_cast<int>(values.size()), MPI_UINT64_T, MPI_SUM,
           MPI_COMM_WORLD);
  std::ranges::transform(sums, values, sums.begin(), std::minus());
  return sums;
}

std::vector<std::uint64_t> World::broadcast(std::vector<std::uint64_t> values) const {
  values.resize(reduced<std::uint64_t>(leads() ? values.size() : 0, MPI_MAX));
  meet();
  MPI_Bcast(values.data(), static_cast<int>(values.size()), MPI_UINT64_T, 0, MPI_COMM_WORLD);
  return values;
}

void World::swap_bytes(std::span<const std::byte> sent, int to, std::span<std::byte> received, int from) {
  constexpr std::size_t most = 1 << 30;
  while (!sent.empty() || !received.empty()) {
    const std::size_t out = std::min(sent.size(), most), in = std::min(received.size(), most);
    MPI_Sendrecv(sent.data(), static_cast<int>(out), MPI_BYTE, out == 0 ? MPI_PROC_NULL : to, exchange_tag,
                 received.data(), static_cast<int>(in), MPI_BYTE, in == 0 ? MPI_PROC_NULL : from,
                 exchange_tag, MPI_COMM_WORLD, MPI_STATUS_IGNORE);
    sent = sent.subspan(out);
    received = received.subspan(in);
  }
}

std::vector<std::string> World::gather(const std::vector<std::string>& strings) const {
  std::vector<std::vector<char>> outgoing(size_);
  for (const std::string& text : strings)
    outgoing[0].insert(outgoing[0].end(), text.c_str(), text.c_str() + std::strlen(text.c_str()) + 1);
  std::vector<std::string> all;
  std::set<std::string> seen;
  for (const std::vector<char>& from : exchange(outgoing)) {
    for (std::size_t at = 0; at < from.size(); at += std::strlen(&from[at]) + 1) {
      if (seen.emplace(&from[at]).second) all.emplace_back(&from[at]);
    }
  }
  return all;
}

}  // namespace rastrum::mpi
