#include "io/isolation.hpp"

#include <csignal>

#include "support/every_backend.hpp"

namespace rastrum::io {
namespace {

std::string isolated(const std::function<std::string()>& work) {
  return run_isolated(InputFile("model.fbx", ""), "the parser", {1, std::size_t{64} << 20}, work);
}

TEST(Isolation, AResultOfAnySizeComesBack) {
  for (const std::size_t size : {0, 5, 3'000'000})
    EXPECT_EQ(isolated([=] { return std::string(size, 'a'); }), std::string(size, 'a'));
}

void fails(const std::string& cause, const std::function<void()>& work) {
  expect_error<FileError>("model.fbx: the parser " + cause, [&] { isolated([&] { return work(), ""; }); });
}

TEST(Isolation, MemoryIsLimited) {
  fails("cannot read it: there is not enough memory: 1.0 GiB are needed",
        [] { allocate_host(std::size_t{1} << 30); });
}

TEST(Isolation, EveryWayToFailIsAFileError) {
  fails("cannot read it: no", [] { throw Error("no"); });
  fails("crashed while reading it (signal 11)", [] { std::raise(SIGSEGV); });
  fails("crashed", [] { std::_Exit(0); });
  fails("did not finish reading it within 1 s", [] {
    for (const volatile bool spins = true; spins;) {
    }
  });
}

TEST(Isolation, WorksInAProgramThatIgnoresItsChildren) {
  const auto before = std::signal(SIGCHLD, SIG_IGN);
  EXPECT_EQ(isolated([] { return "yes"; }), "yes");
  expect_error<FileError>("crashed", [] { isolated([]() -> std::string { std::abort(); }); });
  std::signal(SIGCHLD, before);
}

}  // namespace
}  // namespace rastrum::io
