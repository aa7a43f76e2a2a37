#include "cli/progress.hpp"

#include <unistd.h>

#include <algorithm>
#include <cstdio>
#include <string>

namespace rastrum::cli {

Progress::Progress(std::size_t total, bool wanted)
    : total_(total), enabled_(wanted && total > 1 && isatty(STDERR_FILENO) != 0) {}

Progress::~Progress() {
  if (shown_at_ >= 0) std::fputs("\r\x1B[K", stderr);
}

void Progress::show(std::size_t done) {
  const double now = watch_.seconds();
  if (!enabled_ || done == 0 || now - shown_at_ < 0.1) return;
  shown_at_ = now;
  constexpr std::size_t width = 28;
  const double rate = static_cast<double>(done) / now;
  const auto left = static_cast<long>(static_cast<double>(total_ - std::min(done, total_)) / rate + 1);
  std::string bar(done * width / total_, '#');
  bar.resize(width, '-');
  std::fprintf(stderr, "\r[%s] %zu/%zu  %.1f views/s  %ld:%02ld left\x1B[K", bar.c_str(), done, total_, rate,
               left / 60, left % 60);
}

}  // namespace rastrum::cli
