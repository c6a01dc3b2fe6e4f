#include "fs/cli/terminal.h"

#include <fmt/core.h>
#include <gtest/gtest.h>
#include <poll.h>
#include <pty.h>
#include <sys/wait.h>

namespace mostfs {
namespace {

using namespace std::chrono_literals;

// A child on a pseudo-terminal, which draws the terminal's size until it is told to quit.
class TerminalTest : public ::testing::Test {
 protected:
  static constexpr std::string_view kNormalScreen = "\x1b[?25h\x1b[?1049l";

  void SetUp() override {
    std::fflush(stdout);
    const winsize size{.ws_row = 24, .ws_col = 80};
    int master = -1;
    child_ = ::forkpty(&master, nullptr, nullptr, &size);
    ASSERT_GE(child_, 0);
    if (child_ == 0) {
      draw_until_quit();
      ::_exit(0);
    }
    master_ = UniqueFd(master);
    ASSERT_TRUE(shows("80x24"));
    ASSERT_FALSE(echoes());
  }

  void TearDown() override {
    if (child_ <= 0) return;
    ::kill(child_, SIGKILL);
    ::waitpid(child_, nullptr, 0);
  }

  static void draw_until_quit() {
    Terminal terminal;
    do {
      terminal.draw({fmt::format("{}x{}", terminal.screen().columns, terminal.screen().rows)});
    } while (terminal.wait_until(TimePoint::clock::now() + 1h) != Terminal::Event::quit);
  }

  // Reads on until `text` has appeared.
  bool shows(std::string_view text) {
    std::string output;
    pollfd watched{master_.get(), POLLIN};
    for (char byte = 0; !output.ends_with(text); output += byte) {
      if (::poll(&watched, 1, 30'000) != 1 || ::read(master_.get(), &byte, 1) != 1) return false;
    }
    return true;
  }

  bool echoes() const {
    termios modes{};
    return ::tcgetattr(master_.get(), &modes) == 0 && (modes.c_lflag & ECHO) != 0;
  }

  void type(char key) const { ASSERT_EQ(::write(master_.get(), &key, 1), 1); }

  void expect_tidy_exit() {
    EXPECT_TRUE(shows(kNormalScreen));
    int status = -1;
    ::waitpid(std::exchange(child_, 0), &status, 0);
    EXPECT_EQ(status, 0);
    EXPECT_TRUE(echoes());
  }

  pid_t child_ = 0;
  UniqueFd master_;
};

TEST_F(TerminalTest, QQuitsWithoutEnter) {
  type('q');
  expect_tidy_exit();
}

TEST_F(TerminalTest, ControlCLeavesTheTerminalAsItWas) {
  type('\x03');
  expect_tidy_exit();
}

TEST_F(TerminalTest, TerminationLeavesTheTerminalAsItWas) {
  ::kill(child_, SIGTERM);
  expect_tidy_exit();
}

TEST_F(TerminalTest, ResizingRedrawsAtOnce) {
  const winsize size{.ws_row = 40, .ws_col = 132};
  ASSERT_EQ(::ioctl(master_.get(), TIOCSWINSZ, &size), 0);
  EXPECT_TRUE(shows("132x40"));
}

TEST_F(TerminalTest, SuspendingHandsTheTerminalBackUntilResumed) {
  type('\x1a');
  EXPECT_TRUE(shows(kNormalScreen));
  ASSERT_EQ(::waitpid(child_, nullptr, WUNTRACED), child_);
  EXPECT_TRUE(echoes());
  ::kill(child_, SIGCONT);
  EXPECT_TRUE(shows("80x24"));
  EXPECT_FALSE(echoes());
}

}  // namespace
}  // namespace mostfs
