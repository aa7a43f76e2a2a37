#include "io/isolation.hpp"

#include <fcntl.h>
#include <poll.h>
#include <sys/prctl.h>
#include <sys/resource.h>
#include <sys/wait.h>

#include <array>
#include <chrono>
#include <csignal>
#include <fstream>
#include <vector>

#include "io/binary.hpp"
#include "io/descriptor.hpp"

namespace rastrum::io {
namespace {

/// The child sends this, and then the bytes.
struct Reply {
  std::uint64_t bytes;
  std::uint64_t is_error;
};

/// A child that uses no processor time is given this many times its allowance.
constexpr int patience = 10;

template <class Resource>
void lower_limit(Resource resource, rlim_t most) {
  rlimit limit{};
  if (getrlimit(resource, &limit) != 0 || limit.rlim_cur <= most) return;
  limit.rlim_cur = most;
  setrlimit(resource, &limit);
}

/// The child must end in silence, whatever handlers and limits its parent has.
void confine(const Allowance& allowance) {
  prctl(PR_SET_PDEATHSIG, SIGKILL);
  for (int number = 1; number < NSIG; ++number) std::signal(number, SIG_DFL);
  sigset_t none;
  sigemptyset(&none);
  pthread_sigmask(SIG_SETMASK, &none, nullptr);
  const int nowhere = open("/dev/null", O_WRONLY);
  dup2(nowhere, STDOUT_FILENO);
  dup2(nowhere, STDERR_FILENO);
  lower_limit(RLIMIT_CORE, 0);
  lower_limit(RLIMIT_CPU, allowance.processor_seconds);
  if (std::size_t pages = 0; std::ifstream("/proc/self/statm") >> pages)
    lower_limit(RLIMIT_AS, pages * sysconf(_SC_PAGESIZE) + allowance.bytes);
}

void send_all(int to, std::string_view bytes) {
  while (!bytes.empty()) {
    const ssize_t sent = write(to, bytes.data(), bytes.size());
    if (sent < 0 && errno != EINTR) _exit(1);
    bytes.remove_prefix(std::max<ssize_t>(sent, 0));
  }
}

[[noreturn]] void run_child(int to, const Allowance& allowance,
                            const std::function<std::string()>& work) noexcept {
  std::string result;
  bool is_error = true;
  try {
    confine(allowance);
    result = work();
    is_error = false;
  } catch (const std::exception& error) {
    result = error.what();
  }
  const Reply reply{result.size(), is_error ? 1U : 0U};
  send_all(to, {reinterpret_cast<const char*>(&reply), sizeof reply});
  send_all(to, result);
  _exit(0);
}

/// Kills and reaps a process that has not ended by itself.
class Child {
 public:
  explicit Child(pid_t id) : id_(id) {}
  Child(const Child&) = delete;
  Child& operator=(const Child&) = delete;

  ~Child() {
    if (has_ended()) return;
    kill(id_, SIGKILL);
    while (waitpid(id_, nullptr, 0) < 0 && errno == EINTR) {
    }
  }

  /// A program that ignores SIGCHLD leaves nothing to reap.
  bool has_ended() { return has_ended_ = has_ended_ || waitpid(id_, &status_, WNOHANG) != 0; }
  int fatal_signal() const { return WIFSIGNALED(status_) ? WTERMSIG(status_) : 0; }

 private:
  pid_t id_;
  int status_ = 0;
  bool has_ended_ = false;
};

/// All that the child sends until it ends, or until the deadline. The pipe's own end would not do: a process
/// that another thread forks meanwhile keeps it open.
std::string receive(int from, Child& child, std::chrono::steady_clock::time_point deadline) {
  std::string all;
  std::vector<char> piece(1 << 16);
  while (std::chrono::steady_clock::now() < deadline) {
    const bool has_ended = child.has_ended();
    pollfd waiting{from, POLLIN, 0};
    poll(&waiting, 1, has_ended ? 0 : 5);
    const ssize_t count = read(from, piece.data(), piece.size());
    if (count <= 0 && has_ended) break;
    all.append(piece.data(), std::max<ssize_t>(count, 0));
  }
  return all;
}

}  // namespace

std::string run_isolated(const InputFile& file, const std::string& parser, const Allowance& allowance,
                         const std::function<std::string()>& work) {
  std::array<int, 2> ends{-1, -1};
  const bool has_pipe = pipe2(ends.data(), O_CLOEXEC) == 0;
  const Descriptor from(ends[0]), to(ends[1]);
  const pid_t id = has_pipe && fcntl(from.get(), F_SETFL, O_NONBLOCK) == 0 ? fork() : -1;
  if (id < 0) file.fail("no process can be started for " + parser + ": " + last_system_error());
  if (id == 0) run_child(to.get(), allowance, work);

  Child child(id);
  std::string all = receive(
      from.get(), child,
      std::chrono::steady_clock::now() + patience * std::chrono::seconds(allowance.processor_seconds));
  if (all.size() >= sizeof(Reply)) {
    const auto reply = read_as<Reply>(all.data(), std::endian::native);
    all.erase(0, sizeof reply);
    if (reply.bytes == all.size() && reply.is_error != 0) file.fail(parser + " cannot read it: " + all);
    if (reply.bytes == all.size()) return all;
  }
  if (!child.has_ended() || child.fatal_signal() == SIGXCPU)
    file.fail(parser + " did not finish reading it within " + std::to_string(allowance.processor_seconds) +
              " s");
  file.fail(parser + " crashed while reading it" +
            (child.fatal_signal() == 0 ? "" : " (signal " + std::to_string(child.fatal_signal()) + ")"));
}

}  // namespace rastrum::io
