#include "cli/progress.hpp"

#include <unistd.h>

#include <algorithm>
#include <cstdio>
#include <string>

namespace rastrum::cli {
namespace {

constexpr const char* erase_line = "\r\x1B[K";

std::string bar_of(double done) {
  constexpr std::size_t width = 28;
  std::string bar(static_cast<std::size_t>(done * width), '#');
  bar.resize(width, '-');
  return bar;
}

}  // namespace

Progress::Progress(std::size_t total, bool wanted)
    : total_(total), enabled_(wanted && total > 1 && isatty(STDERR_FILENO) != 0) {}

Progress::~Progress() {
  if (shown_at_ >= 0) std::fputs(erase_line, stderr);
}

void Progress::show(std::size_t done) {
  const double now = watch_.seconds();
  if (!enabled_ || done == 0 || now - shown_at_ < 0.1) return;
  shown_at_ = now;
  const double rate = static_cast<double>(done) / now;
  const auto left = static_cast<long>(static_cast<double>(total_ - std::min(done, total_)) / rate + 1);
  const std::string bar = bar_of(static_cast<double>(done) / static_cast<double>(total_));
  std::fprintf(stderr, "\r[%s] %zu/%zu  %.1f views/s  %ld:%02ld left\x1B[K", bar.c_str(), done, total_, rate,
               left / 60, left % 60);
}

StageProgress::StageProgress(bool wanted) : wanted_(wanted), is_terminal_(isatty(STDERR_FILENO) != 0) {}

StageProgress::~StageProgress() {
  if (is_terminal_ && !stage_.empty()) std::fputs(erase_line, stderr);
}

void StageProgress::show(std::string_view stage, double done) {
  const double now = watch_.seconds();
  const bool is_due = is_terminal_ ? now - shown_at_ >= 0.1 || stage != stage_ : now - shown_at_ >= 5;
  if (!wanted_ || !is_due) return;
  shown_at_ = now;
  stage_ = stage;
  const auto percent = static_cast<int>(100 * done);
  if (is_terminal_) {
    std::fprintf(stderr, "\r[%s] %d %%  %s\x1B[K", bar_of(done).c_str(), percent, stage_.c_str());
  } else {
    std::fprintf(stderr, "rastrum: %d %% after %.0f s, %s\n", percent, now, stage_.c_str());
  }
}

}  // namespace rastrum::cli
