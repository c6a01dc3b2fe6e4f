// Replays one run of the crash simulator, or makes many.
#include <fmt/core.h>

#include <charconv>

#include "tests/crash/scenarios/scenarios.h"

namespace mostfs::testing {
namespace {

constexpr std::string_view kUsage = R"(usage: crash_sim replay SCENARIO NUMBER
       crash_sim soak STATES [FIRST_NUMBER [SCENARIO]]

A soak gives each scenario the same share of the crash states, and numbers the runs of each from
FIRST_NUMBER. The scenarios are)";

std::optional<uint64_t> parse_count(std::string_view text) {
  uint64_t count = 0;
  const auto [end, error] = std::from_chars(text.begin(), text.end(), count);
  return error == std::errc() && end == text.end() ? std::optional(count) : std::nullopt;
}

// All for an empty name.
std::vector<const Scenario*> scenarios_named(std::string_view name) {
  std::vector<const Scenario*> found;
  for (const Scenario* scenario : all_scenarios()) {
    if (name.empty() || scenario->name == name) found.push_back(scenario);
  }
  return found;
}

int exit_code_of(const Status& status) {
  fmt::print("{}\n", status.ok() ? "passed" : status.error().message());
  return status.ok() ? 0 : 1;
}

Status soak(std::span<const Scenario* const> scenarios, uint64_t states, uint64_t first) {
  uint64_t total = 0;
  for (const Scenario* scenario : scenarios) {
    Tally tally;
    while (tally.states < divide_up(states, scenarios.size())) {
      TRY(run_scenario(*scenario, first + tally.runs, tally));
    }
    fmt::print(
        "{}: {} runs, {} states ({} in recovery, {} with mirrors, {} with packed copies), {} MiB "
        "moved, {} faults\n",
        scenario->name, tally.runs, tally.states, tally.states_in_recovery,
        tally.states_with_mirrors, tally.states_with_packed_copies, tally.moved_bytes / kMiB,
        tally.faults);
    total += tally.states;
  }
  fmt::print("{} crash states\n", total);
  return success();
}

int run_command(std::vector<std::string_view> words) {
  const size_t count = words.size();
  words.resize(4);
  if (words[0] == "replay" && count == 3) {
    const auto scenarios = scenarios_named(words[1]);
    const std::optional<uint64_t> number = parse_count(words[2]);
    Tally tally;
    if (scenarios.size() == 1 && number) {
      return exit_code_of(run_scenario(*scenarios.front(), *number, tally, true));
    }
  } else if (words[0] == "soak" && count <= 4) {
    const std::optional<uint64_t> states = parse_count(words[1]);
    const std::optional<uint64_t> first = parse_count(count > 2 ? words[2] : "0");
    const auto scenarios = scenarios_named(words[3]);
    if (states && first && !scenarios.empty())
      return exit_code_of(soak(scenarios, *states, *first));
  }
  fmt::print(stderr, "{}", kUsage);
  for (const Scenario* scenario : all_scenarios()) fmt::print(stderr, " {}", scenario->name);
  fmt::print(stderr, ".\n");
  return 2;
}

}  // namespace
}  // namespace mostfs::testing

int main(int argc, char** argv) {
  std::setvbuf(stdout, nullptr, _IOLBF, BUFSIZ);
  return mostfs::testing::run_command({argv + 1, argv + argc});
}
