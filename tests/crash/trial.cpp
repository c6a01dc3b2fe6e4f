#include "tests/crash/trial.h"

#include <fmt/core.h>

#include "mkfs/format/format_volume.h"
#include "mkfs/fsck/checker.h"
#include "tests/crash/observe.h"

namespace mostfs::testing {
namespace {

constexpr TimePoint kTrialTimeLimit{std::chrono::hours(1)};

void watch_devices(SimVolume& sim, const std::function<void()>& on_change) {
  for (const Tier tier : kTiers) sim.device(tier).on_change = on_change;
}

Status run_checker(SimVolume& sim) {
  TRY_ASSIGN(const auto problems, sim.run(check_volume(sim.scheduler(), sim.devices())));
  if (problems.empty()) return success();
  return Error(Errc::corrupt, "the checker finds " + problems.front().text());
}

}  // namespace

Trial::Trial(uint64_t seed, Tally& tally, bool verbose)
    : random_(seed), cut_random_(random_.next()), tally_(tally), verbose_(verbose) {
  ++tally.runs;
}

void Trial::start(SimSetup setup, Duration scatter) {
  setup_ = std::move(setup);
  scatter_ = scatter;
  const Image garbage(kGarbageByte);
  PerTier<Medium> media;
  for (const Tier tier : kTiers) {
    media[tier] = {setup_.bytes[tier], garbage, WriteCache(garbage)};
    if (setup_.sparse) media[tier].make_sparse();
  }
  attach(std::move(media));
  must(sim_->run(format_volume(sim_->scheduler(), sim_->devices(),
                               {.journal_bytes = setup_.journal_bytes}, random_.next())));
  Observation empty;
  empty.names.inodes[kRootInode].mode = S_IFDIR;
  model_.emplace(empty);
  mount();
}

void Trial::finish() {
  if (sim_->is_mounted()) {
    compare_live();
    unmount();
  }
  watch_devices(*sim_, {});
  examine(sim_->media_after_power_cut(cut_random_), false);
}

void Trial::crash_during(Task<> load, Crash crash, uint64_t cut_points) {
  crash_in_ = {crash, cut_points};
  sim_->run(std::move(load));
  if (!wreck_) take_wreck();
  compare_live();
  unmount();

  note(crash == Crash::kill ? "mounting what the kill left" : "mounting what the power cut left");
  setup_.settings = sim_->settings();
  attach(std::move(wreck_->media));
  model_ = std::move(wreck_->model);
  wreck_.reset();
  if (!mount()) return;

  // Its clock starts again, and what recovery has found is durable.
  const Result<Observation> found = sim_->run(observe(volume()));
  expect(found.ok() ? model_->check(*found) : found.error(), "after the crash");
  if (found.ok()) model_.emplace(*found, model_->last_version());
  sim_->apply_settings();
}

void Trial::compare_live() {
  PerTier<decltype(FakeDevice::on_request)> faults;
  for (const Tier tier : kTiers) std::swap(faults[tier], sim_->device(tier).on_request);
  const Result<Observation> found = sim_->run(observe(volume()));
  for (const Tier tier : kTiers) std::swap(faults[tier], sim_->device(tier).on_request);
  Model exact = *model_;
  exact.sync_all(kNever - 1);
  expect(found.ok() ? exact.check(*found) : found.error(), "without a crash");
}

bool Trial::mount() {
  const Status mounted = sim_->mount();
  conclude("mount", mounted);
  return mounted.ok();
}

void Trial::unmount() {
  tally_.moved_bytes += volume().status().migrated_bytes;
  tally_.compacted_bytes += volume().status().compacted_bytes;
  const Tick began = tick();
  const Status closed = sim_->unmount();
  if (closed.ok()) model_->sync_all(began);
  conclude("unmount", closed);
}

void Trial::conclude(const std::string& operation, const Status& status) {
  note(status.ok() ? operation : operation + ": " + status.error().message());
  if (!status.ok() && !tolerated.contains(status.error().code())) expect(status, operation);
  if (!status.ok() && status.error().code() == Errc::no_space) ++tally_.refusals_for_space;
  cut_point();
}

void Trial::expect(const Status& status, std::string_view context) {
  if (status.ok() || !outcome_.ok()) return;
  outcome_ = status.error().within(context);
  note("FAILED: " + outcome_.error().message());
  verbose_ = false;
}

void Trial::note(const std::string& event) {
  if (!verbose_) return;
  const std::chrono::duration<double> time = sim_->scheduler().now().time_since_epoch();
  fmt::print("{:10.6f} {}\n", time.count(), event);
}

void Trial::attach(PerTier<Medium> media) {
  setup_.seed = random_.next();
  sim_.emplace(setup_, std::move(media));
  sim_->loop().time_limit = kTrialTimeLimit;
  for (const Tier tier : kTiers) sim_->device(tier).scatter = scatter_;
  watch_devices(*sim_, [this] { cut_point(); });
}

void Trial::cut_point() {
  if (!model_ || wreck_ || !outcome_.ok()) return;
  if (sim_->is_mounted() && volume().store().is_writable()) {
    model_->sync_all_before(sim_->scheduler().now() - sim_->settings().commit_interval);
  }
  if (cut_random_.chance(cuts.share)) {
    for (int i = 0; i < cuts.states; ++i) {
      examine(sim_->media_after_power_cut(cut_random_), cut_random_.chance(cuts.recovery_share));
    }
  }
  if (crash_in_ && crash_in_->second-- == 0) take_wreck();
}

void Trial::take_wreck() {
  note("crash");
  const bool killed = crash_in_->first == Crash::kill;
  wreck_ = {killed ? sim_->media() : sim_->media_after_power_cut(random_), *model_};
  crash_in_.reset();
}

void Trial::examine(PerTier<Medium> media, bool cut_recovery) {
  if (!outcome_.ok()) return;
  SimSetup instant{.settings = setup_.settings, .seed = cut_random_.next()};
  instant.settings.atime = AtimeMode::never;
  SimVolume recovered(instant, std::move(media));
  recovered.loop().time_limit = kTrialTimeLimit;
  if (cut_recovery) {
    watch_devices(recovered, [&] {
      ++tally_.states_in_recovery;
      examine(recovered.media_after_power_cut(cut_random_), false);
    });
  }
  ++tally_.states;
  expect(recover(recovered), "after a power cut");
}

Status Trial::recover(SimVolume& recovered) {
  // fsck often runs before the first mount, and must have nothing to say then either.
  if (cut_random_.chance(0.25)) TRY(run_checker(recovered));
  TRY(recovered.mount());
  if (recovered->placement().table().mirrored_count() > 0) ++tally_.states_with_mirrors;
  if (recovered->placement().table().packed().subpages() > 0) ++tally_.states_with_packed_copies;
  TRY_ASSIGN(const Observation found, recovered.run(observe(recovered.volume())));
  TRY(model_->check(found));
  TRY(recovered.unmount());
  return run_checker(recovered);
}

}  // namespace mostfs::testing
