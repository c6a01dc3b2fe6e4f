#include "tests/crash/operations.h"

#include "tests/crash/puppet.h"

namespace mostfs::testing {
namespace {

using namespace std::chrono_literals;

// Few names and small files, so that operations collide, and a crash state is quick to read.
constexpr std::array<std::string_view, 4> kEntryNames = {"a", "b", "c", "d"};
constexpr std::array<std::string_view, 2> kXattrNames = {"user.x", "user.y"};
constexpr size_t kMostLinks = 8;
constexpr uint64_t kBusyBytes = 48 * kKiB;

// Draws the arguments of operations.
class Dice {
 public:
  explicit Dice(Client& own) : client(own), trial(own.trial()), random(trial.random()) {}

  template <class Items>
  auto one_of(const Items& items) {
    return items[random.below(items.size())];
  }

  std::optional<InodeId> inode_of_type(uint32_t type) {
    std::vector<InodeId> found;
    for (const NameLink& link : trial.model().links()) {
      if ((link.mode & S_IFMT) == type) found.push_back(link.inode);
    }
    for (const InodeId id : client.remembered()) {
      if ((trial.model().names().inodes.at(id).mode & S_IFMT) == type) found.push_back(id);
    }
    return found.empty() ? std::nullopt : std::optional(one_of(found));
  }

  Name any_name() {
    const InodeId directory =
        random.chance(0.7) ? kRootInode : inode_of_type(S_IFDIR).value_or(kRootInode);
    return {directory, one_of(kEntryNames)};
  }

  // Mostly at the start of a file, and sometimes across the border of two extents.
  uint64_t offset(uint64_t unit) {
    const uint64_t base = random.chance(0.8) ? 0 : kExtentBytes - kBusyBytes / 2;
    return base + random.below(kBusyBytes / unit) * unit;
  }
  ByteRange range() {
    const uint64_t unit = random.chance(0.6) ? kBlockBytes : kGrainBytes;
    const uint64_t longest = random.chance(0.8) ? 2 * kBlockBytes : kBusyBytes;
    return {offset(unit), (1 + random.below(longest / unit)) * unit};
  }
  SizeRule size_rule() { return random.chance(0.5) ? SizeRule::extend : SizeRule::keep; }
  bool has_room() { return trial.model().links().size() < kMostLinks; }

  Client& client;
  Trial& trial;
  Random& random;
  InodeId file{};  // Drawn anew for each operation.
};

Task<> do_nothing() {
  co_return;
}

Task<> make_inode(Dice dice) {
  constexpr std::array<uint32_t, 5> kTypes = {S_IFREG, S_IFREG, S_IFREG, S_IFDIR, S_IFLNK};
  if (dice.has_room()) co_await dice.client.create(dice.any_name(), dice.one_of(kTypes));
}

Task<> make_unnamed(Dice dice) {
  if (dice.client.remembered().size() < kMostLinks) co_await dice.client.create_unnamed();
}

Task<> forget_one(Dice dice) {
  if (!dice.client.remembered().empty()) dice.client.forget(dice.one_of(dice.client.remembered()));
  co_return;
}

Task<> append(Dice dice) {
  const Result<Inode> inode = co_await dice.trial.volume().attributes().get(dice.file);
  if (!inode.ok()) co_return;
  const ByteRange range{inode->size_bytes, dice.range().bytes};
  co_await dice.client.write(dice.file, range);
}

// So many runs that freeing them takes more than one transaction.
Task<> perforate(Dice dice) {
  for (uint64_t block = 0; block < 72; block += 2) {
    const ByteRange range{block * kBlockBytes, kGrainBytes};
    co_await dice.client.write(dice.file, range);
  }
}

// Makes an extent hot, for the real policies.
Task<> read_often(Dice dice) {
  for (int i = 0; i < 10; ++i) co_await dice.client.read(dice.file, dice.range());
}

// A puppet gets a move. A real policy gets guidance that a controller would take minutes to reach.
Task<> stir_mover(Dice dice) {
  Placement& placement = dice.trial.volume().placement();
  Random& random = dice.random;
  const size_t extents = placement.table().id_limit();
  if (Puppet::of(dice.trial.volume()) != nullptr && extents > 0) {
    const auto first = static_cast<uint32_t>(random.below(32));
    const std::array wanted = {BlockSet(), BlockSet::all(), BlockSet::all(),
                               BlockSet(BlockRange{first, 8})};
    constexpr std::array kPurposes = {Move::Purpose::mirror, Move::Purpose::mirror,
                                      Move::Purpose::mirror, Move::Purpose::pack,
                                      Move::Purpose::evict,  Move::Purpose::vacate};
    const Move move{dice.one_of(kPurposes), static_cast<ExtentId>(random.below(extents)),
                    dice.one_of(kTiers), dice.one_of(wanted), random.chance(0.25)};
    co_await dice.client.move(move);
    co_return;
  }
  constexpr std::array kMigrations = {Migration::to_performance, Migration::to_capacity,
                                      Migration::enlarge_mirror, Migration::enlarge_mirror,
                                      Migration::improve_mirror};
  placement.steer({.offload_ratio = random.fraction(),
                   .migration = dice.one_of(kMigrations),
                   .shift = random.fraction(),
                   .quiet = random.chance(0.3)},
                  kTuningInterval);
}

// These volumes are too empty for a real policy to leave anything on the capacity device to pack.
Task<> demote_one(Dice dice) {
  Placement& placement = dice.trial.volume().placement();
  const size_t extents = placement.table().id_limit();
  if (extents == 0) co_return;
  const auto extent = static_cast<ExtentId>(dice.random.below(extents));
  [[maybe_unused]] const Status may_be_pinned_or_lack_room =
      co_await placement.move_now(extent, Tier::capacity);
}

Task<> switch_policy(Dice dice) {
  PlacementSettings& settings = dice.trial.sim().settings().placement;
  settings = dice.one_of(every_policy());
  settings.cleaning = static_cast<PlacementSettings::Cleaning>(dice.random.below(3));
  settings.mirror_max = {.share = dice.random.fraction() / 2};
  dice.trial.sim().apply_settings();
  const bool puppet = dice.random.chance(0.4);
  if (puppet) Puppet::install(dice.trial.volume());
  dice.trial.note("switch to " + (puppet ? "the puppet" : settings.policy));
  co_return;
}

struct Operation {
  uint64_t weight;
  Task<> (*run)(Dice);
};

// clang-format off
constexpr auto kOperations = std::to_array<Operation>({
    {24, [](Dice d) { return d.client.write(d.file, d.range()); }},
    {6, append},
    {1, [](Dice d) { return d.random.chance(0.2) ? perforate(d) : do_nothing(); }},
    {6, [](Dice d) { return d.client.read(d.file, d.range()); }},
    {6, read_often},
    {3, demote_one},
    {4, [](Dice d) { return d.client.truncate(d.file, d.offset(kGrainBytes)); }},
    {2, [](Dice d) { return d.client.allocate(d.file, d.range(), d.size_rule()); }},
    {3, [](Dice d) { return d.client.punch_hole(d.file, d.range()); }},
    {2, [](Dice d) { return d.client.zero_range(d.file, d.range(), d.size_rule()); }},

    {6, [](Dice d) { return d.client.sync(d.file, SyncScope::data); }},
    {4, [](Dice d) { return d.client.sync(d.file); }},
    {1, [](Dice d) { return d.client.sync(kRootInode); }},
    {1, [](Dice d) { return d.client.sync_volume(); }},
    {1, [](Dice d) { return d.client.rest(d.random.below(6000) * 1ms); }},

    {6, make_inode},
    {1, make_unnamed},
    {2, [](Dice d) { return d.has_room() ? d.client.link(d.file, d.any_name()) : do_nothing(); }},
    {4, [](Dice d) { return d.client.remove(d.any_name(), d.random.chance(0.3)); }},
    {4, [](Dice d) { return d.client.rename(d.any_name(), d.any_name(), d.random.chance(0.3)); }},
    {1, [](Dice d) { return d.client.change_mode(d.file, d.random.below(0777)); }},
    {2, [](Dice d) { return d.client.set_xattr(d.file, d.one_of(kXattrNames), d.range().bytes); }},
    {1, [](Dice d) { return d.client.remove_xattr(d.file, d.one_of(kXattrNames)); }},
    {4, forget_one},
});
// clang-format on

class Load {
 public:
  Load(Trial& trial, int count, bool switch_policies)
      : trial_(trial), client_(trial), left_(count) {
    for (const Operation& operation : kOperations) {
      add({operation.weight * trial.random().below(4), operation.run});
    }
    add({4, make_inode});
    if (switch_policies) add({6, switch_policy});
  }

  Task<> work() {
    while (goes_on()) {
      --left_;
      Dice dice(client_);
      const std::optional<InodeId> file = dice.inode_of_type(S_IFREG);
      if (!file) {
        co_await client_.create(dice.any_name());
        continue;
      }
      dice.file = *file;
      LiveInodes& live = trial_.volume().live_inodes();
      live.reference(*file);
      co_await dice.one_of(choices_)(dice);
      live.forget(*file, 1);
      co_await trial_.sim().scheduler().yield();
    }
  }

  // It slows down while nothing else happens, so that a rest is cheap.
  Task<> keep_mover_busy() {
    for (Duration pause = 1ms; goes_on();) {
      const int before = left_;
      co_await stir_mover(Dice(client_));
      co_await trial_.sim().scheduler().sleep_for(pause);
      pause = left_ == before ? std::min<Duration>(2 * pause, 500ms) : 1ms;
    }
  }

 private:
  void add(const Operation& operation) {
    choices_.insert(choices_.end(), operation.weight, operation.run);
  }
  bool goes_on() const { return left_ > 0 && !trial_.has_crashed() && trial_.outcome().ok(); }

  Trial& trial_;
  Client client_;
  int left_;
  std::vector<Task<> (*)(Dice)> choices_;
};

}  // namespace

Task<> run_random_operations(Trial& trial, int count, bool switch_policies) {
  Load load(trial, count, switch_policies);
  TaskGroup workers(trial.sim().scheduler());
  for (uint64_t left = 1 + trial.random().below(6); left > 0; --left) workers.spawn(load.work());
  workers.spawn(load.keep_mover_busy());
  co_await workers.wait_until_fewer_than(1);
}

std::vector<PlacementSettings> every_policy() {
  std::vector<PlacementSettings> all;
  std::set<const PolicyEntry*> seen;
  for (const std::string_view policy : policy_names()) {
    for (const std::string_view balance : balance_names()) {
      PlacementSettings settings;
      settings.policy = policy;
      settings.balance = balance;
      if (seen.insert(&policy_for(settings)).second) all.push_back(settings);
    }
  }
  return all;
}

}  // namespace mostfs::testing
