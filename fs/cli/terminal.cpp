#include "fs/cli/terminal.h"

#include <fmt/core.h>
#include <poll.h>
#include <sys/ioctl.h>
#include <sys/signalfd.h>

#include <algorithm>
#include <array>
#include <cstdio>
#include <cstdlib>
#include <string_view>

#include "fs/options/quantities.h"

namespace mostfs {
namespace {

// These switch to the alternate screen with a hidden cursor and no line wrap, and back.
constexpr std::string_view kEnterFullScreen = "\x1b[?1049h\x1b[?25l\x1b[?7l";
constexpr std::string_view kLeaveFullScreen = "\x1b[?7h\x1b[?25h\x1b[?1049l";

// A failure means that the terminal has gone, and SIGHUP says so.
void send_to_terminal(std::string_view bytes) {
  std::fwrite(bytes.data(), 1, bytes.size(), stdout);
  std::fflush(stdout);
}

// Goes by the name, because a locale that ssh passes on is often not installed.
bool locale_is_utf8() {
  for (const char* variable : {"LC_ALL", "LC_CTYPE", "LANG"}) {
    const char* value = std::getenv(variable);
    if (value == nullptr || *value == '\0') continue;
    return lower_case(value).find("utf") != std::string::npos;
  }
  return false;
}

}  // namespace

bool Terminal::available() {
  const char* kind = std::getenv("TERM");
  return ::isatty(STDOUT_FILENO) == 1 && kind != nullptr && std::string_view(kind) != "dumb";
}

Terminal::Terminal() : unicode_(locale_is_utf8()) {
  sigset_t handled;
  ::sigemptyset(&handled);
  for (const int number : {SIGINT, SIGQUIT, SIGTERM, SIGHUP, SIGTSTP, SIGWINCH}) {
    ::sigaddset(&handled, number);
  }
  signals_ = UniqueFd(::signalfd(-1, &handled, SFD_CLOEXEC));
  // Without a signalfd, block nothing: an untidy terminal is better than a program that cannot be
  // ended.
  if (!signals_.valid()) ::sigemptyset(&handled);
  ::sigprocmask(SIG_BLOCK, &handled, &earlier_mask_);
  take_over();
}

Terminal::~Terminal() {
  hand_back();
  ::sigprocmask(SIG_SETMASK, &earlier_mask_, nullptr);
}

void Terminal::take_over() {
  if (termios modes{}; ::tcgetattr(STDIN_FILENO, &modes) == 0) {
    earlier_modes_ = modes;
    modes.c_lflag &= ~static_cast<tcflag_t>(ICANON | ECHO);
    modes.c_cc[VMIN] = 1;
    modes.c_cc[VTIME] = 0;
    ::tcsetattr(STDIN_FILENO, TCSANOW, &modes);
  }
  send_to_terminal(kEnterFullScreen);
}

void Terminal::hand_back() {
  send_to_terminal(kLeaveFullScreen);
  if (earlier_modes_) ::tcsetattr(STDIN_FILENO, TCSANOW, &*earlier_modes_);
}

Screen Terminal::screen() const {
  winsize size{};
  if (::ioctl(STDOUT_FILENO, TIOCGWINSZ, &size) != 0 || size.ws_col == 0 || size.ws_row == 0) {
    return {.unicode = unicode_};
  }
  return {size.ws_col, size.ws_row, unicode_};
}

void Terminal::draw(const std::vector<std::string>& lines) {
  // Erasing comes first in each row: after a full row, it would take the last character.
  std::string bytes;
  const size_t rows = screen().rows;
  for (size_t row = 0; row < rows; ++row) {
    bytes += fmt::format("\x1b[{}H\x1b[K", row + 1);
    if (row < lines.size()) bytes += lines[row];
  }
  send_to_terminal(bytes);
}

Terminal::Event Terminal::wait_until(TimePoint deadline) {
  const auto left =
      std::chrono::ceil<std::chrono::milliseconds>(deadline - TimePoint::clock::now());
  // Look even when late, or a daemon slower than the interval would leave no way to quit.
  const int timeout_ms = std::max(0, static_cast<int>(left.count()));
  std::array<pollfd, 2> watched = {
      {{signals_.get(), POLLIN}, {earlier_modes_ ? STDIN_FILENO : -1, POLLIN}}};
  if (::poll(watched.data(), watched.size(), timeout_ms) == 0) {
    return Event::deadline;
  }
  if (watched[0].revents != 0) return on_signal();
  return watched[1].revents != 0 ? on_keys() : Event::redraw;
}

Terminal::Event Terminal::on_signal() {
  signalfd_siginfo received{};
  if (::read(signals_.get(), &received, sizeof received) < 0) return Event::quit;
  if (received.ssi_signo == SIGWINCH) return Event::redraw;
  if (received.ssi_signo != SIGTSTP) return Event::quit;
  hand_back();
  ::raise(SIGSTOP);
  take_over();
  return Event::redraw;
}

Terminal::Event Terminal::on_keys() {
  char key = 0;
  const bool ended = ::read(STDIN_FILENO, &key, 1) != 1;
  return ended || key == 'q' || key == 'Q' ? Event::quit : Event::redraw;
}

}  // namespace mostfs
