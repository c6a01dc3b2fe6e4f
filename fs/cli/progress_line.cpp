#include "fs/cli/progress_line.h"

#include <unistd.h>

#include <cstdio>
#include <utility>

#include "extent/runtime/log.h"

namespace mostfs {
namespace {

constexpr Duration kRedrawInterval = std::chrono::milliseconds(200);
constexpr Duration kProgressLogInterval = std::chrono::seconds(10);

void print_progress(const std::string& text) {
  std::fputs(text.c_str(), stderr);
}

}  // namespace

ProgressLine::ProgressLine()
    : on_terminal_(::isatty(STDERR_FILENO) != 0), due_(TimePoint::clock::now() + kRedrawInterval) {}

void ProgressLine::show(std::string_view text) {
  const TimePoint now = TimePoint::clock::now();
  if (now < due_) return;
  due_ = now + (on_terminal_ ? kRedrawInterval : kProgressLogInterval);
  drawn_ = on_terminal_;
  print_progress(on_terminal_ ? "\r" + printable(text) + "\x1b[K" : printable(text) + "\n");
}

void ProgressLine::clear() {
  if (std::exchange(drawn_, false)) print_progress("\r\x1b[K");
}

}  // namespace mostfs
