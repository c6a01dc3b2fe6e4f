#include "tests/crash/scenarios/scenarios.h"

#include <fmt/core.h>
#include <malloc.h>
#include <unistd.h>

#include <csignal>

#include "extent/format/codec.h"
#include "extent/runtime/log.h"

namespace mostfs::testing {
namespace {

// For a run that spins without letting virtual time pass.
constexpr unsigned kRunSeconds = 300;

std::string last_words;

void die_with_last_words(int signal) {
  [[maybe_unused]] const ssize_t tried =
      ::write(STDERR_FILENO, last_words.data(), last_words.size());
  std::signal(signal, SIG_DFL);
  std::raise(signal);
}

}  // namespace

std::span<const Scenario* const> all_scenarios() {
  static constexpr std::array kAll = {&kSequences, &kSteps,       &kPacking,   &kRandom,
                                      &kFull,      &kCramped,     &kSparse,    &kFaults,
                                      &kFlaky,     &kMaintenance, &kCompaction};
  return kAll;
}

Status run_scenario(const Scenario& scenario, uint64_t number, Tally& tally, bool verbose) {
  const std::string replay =
      fmt::format("\nTo replay: {} replay {} {}", MOSTFS_CRASH_SIM, scenario.name, number);
  last_words = replay + "\n";
  for (const int signal : {SIGABRT, SIGALRM, SIGSEGV}) std::signal(signal, die_with_last_words);
  ::alarm(kRunSeconds);

  // Or faulting in each recovery's buffers anew would take most of the time.
  ::mallopt(M_MMAP_THRESHOLD, 16 * kMiB);
  ::mallopt(M_TRIM_THRESHOLD, 256 * kMiB);

  // Errors are logged all the time when requests fail. Only an abort has to be explained.
  set_log_sink([verbose](Severity, const std::string& line) {
    if (verbose || line.starts_with("broken invariant")) fmt::print(stderr, "{}\n", line);
  });

  Trial trial(format::checksum(scenario.name, number), tally, verbose);
  scenario.run(trial, number);
  trial.finish();
  ::alarm(0);
  if (trial.outcome().ok()) return success();
  return Error(Errc::corrupt, trial.outcome().error().message() + replay);
}

SimSetup small_setup() {
  return {.bytes = {32 * kMiB, 64 * kMiB}, .journal_bytes = format::kMinJournalBytes};
}

}  // namespace mostfs::testing
