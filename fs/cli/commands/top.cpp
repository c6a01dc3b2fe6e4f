#include <thread>

#include "fs/cli/commands/command.h"
#include "fs/cli/terminal.h"
#include "fs/cli/views/top_view.h"
#include "fs/control/client.h"
#include "fs/options/quantities.h"

namespace mostfs {
namespace {

using namespace std::chrono_literals;

struct TopSession {
  // Opens the path anew each time, so as not to stand in the way of umount.
  Status sample() {
    TRY_ASSIGN(StatusReport report, ask_for_status(path));
    const TimePoint now = TimePoint::clock::now();
    view.add(std::move(report), now);
    next_sample = now + interval;
    return success();
  }

  std::string path;
  Duration interval = 1s;
  uint64_t count = UINT64_MAX;
  TopView view;
  TimePoint next_sample;
};

Result<TopSession> top_session_for(const Invocation& invocation) {
  TopSession session{invocation.operands[0]};
  if (invocation.flags.contains("--interval")) {
    const auto interval = parse_duration(invocation.flags.at("--interval"));
    if (!interval.ok() || *interval < 10ms || *interval > 1h) {
      return Error(Errc::invalid, "--interval takes a time from 10ms to 1h");
    }
    session.interval = *interval;
  }
  if (invocation.flags.contains("--count")) {
    const auto count = parse_count(invocation.flags.at("--count"));
    if (!count.ok() || *count == 0) {
      return Error(Errc::invalid, "--count takes a whole number from 1");
    }
    session.count = *count;
  }
  return session;
}

Status show_on_terminal(TopSession& session) {
  Terminal terminal;
  while (true) {
    terminal.draw(session.view.frame(terminal.screen()));
    const Terminal::Event event = terminal.wait_until(session.next_sample);
    if (event == Terminal::Event::quit) return success();
    if (event == Terminal::Event::deadline) TRY(session.sample());
  }
}

Status show_as_log(TopSession& session) {
  TRY(print_output(TopView::log_heading()));
  for (uint64_t shown = 0; shown < session.count; ++shown) {
    std::this_thread::sleep_until(session.next_sample);
    TRY(session.sample());
    TRY(print_output(session.view.log_line()));
  }
  return success();
}

Status run_top(const Invocation& invocation) {
  TRY_ASSIGN(TopSession session, top_session_for(invocation));
  TRY(session.sample());
  const bool full_screen = Terminal::available() && !invocation.flags.contains("--count");
  return full_screen ? show_on_terminal(session) : show_as_log(session);
}

}  // namespace

Command top_command() {
  return {.name = "top",
          .summary = "Watch load and migration, with recent history",
          .operands = {volume_operand()},
          .flags = {{"--interval", "Time between samples (default 1s)", "TIME"},
                    {"--count", "Print this many lines of numbers, and stop", "N"}},
          .details =
              "Press q to quit. Into a pipe or a file, it prints a line for each sample.\n\n"
              "Examples:\n"
              "  mostfs top /mnt\n"
              "  mostfs top /mnt --interval 200ms --count 300 > minute.log",
          .run = run_top};
}

}  // namespace mostfs
