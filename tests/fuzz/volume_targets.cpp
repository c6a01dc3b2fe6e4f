#include <cstdio>

#include "extent/format/codec.h"
#include "extent/runtime/log.h"
#include "fs/maintenance/maintenance.h"
#include "tests/fixture/raw_volume.h"
#include "tests/fixture/sample_volume.h"
#include "tests/fuzz/targets.h"

namespace mostfs::testing {
namespace {

constexpr size_t kMaxEdits = 32;

struct Edit {
  uint8_t action;
  uint8_t item;
  format::Le16 position;
  uint8_t value;
};

std::vector<Edit> edits_in(std::string_view input) {
  std::vector<Edit> edits;
  while (input.size() >= sizeof(Edit) && edits.size() < kMaxEdits) {
    edits.push_back(*format::take<Edit>(input));
  }
  return edits;
}

// Most numbers on disk are small, so small changes and extremes reach the most.
void apply_edit(const Edit& edit, std::span<char> bytes) {
  if (bytes.empty()) return;
  const std::span<char> rest = bytes.subspan(edit.position % bytes.size());
  const std::span<char> word = rest.first(std::min<size_t>(rest.size(), 1 + edit.value % 8));
  switch (edit.action % 5) {
    case 0: rest[0] = static_cast<char>(edit.value); break;
    case 1: rest[0] = static_cast<char>(rest[0] ^ 1 << edit.value % 8); break;
    case 2: rest[0] = static_cast<char>(rest[0] + edit.value % 7 - 3); break;
    case 3: std::ranges::fill(word, '\0'); break;
    default: std::ranges::fill(word, '\xff');
  }
}

// A scrub follows every place of a packed copy, and replaces the record of the last scrub.
Status scrub(RawVolume& volume) {
  Jobs& jobs = volume->maintenance().jobs;
  TRY(jobs.start_scrub());
  for (int waits = 0; jobs.status().state == kJobRunning; ++waits) {
    INVARIANT(waits < 100'000);
    volume.loop().run_for(std::chrono::milliseconds(10));
  }
  return success();
}

// The mover acts on the counts of uses, and writes dirty subpages home.
void let_data_move(RawVolume& volume) {
  const PlacementSettings at_rest = std::exchange(volume.settings().placement, {});
  volume.apply_settings();
  volume.loop().run_for(std::chrono::seconds(15));
  volume.settings().placement = at_rest;
  volume.apply_settings();
}

// Returns the first error. The operations go on after it.
Status use_volume(RawVolume& volume) {
  TRY(volume.mount());
  const Listing listing(volume);
  Status outcome = listing.error;
  const auto note = [&](const auto& result) {
    if (!outcome.ok() || result.ok()) return;
    const Errc code = result.error().code();
    if (code == Errc::corrupt || code == Errc::io) outcome = result.error();
  };
  note(scrub(volume));
  let_data_move(volume);
  const Name fresh{kRootInode, "fresh"};
  const Result<Inode> made = volume.run(volume->names().create(fresh, {.mode = S_IFREG}));
  note(made);
  if (made.ok()) note(volume.write(made->id, 0, std::string(9000, 'x')));

  for (auto file = listing.files.rbegin(); file != listing.files.rend(); ++file) {
    const auto& [path, listed] = *file;
    const InodeId id = listed.inode.id;
    if (id == kRootInode) continue;
    const size_t slash = path.rfind('/');
    const InodeId parent = listing.files.at(slash == 0 ? "/" : path.substr(0, slash)).inode.id;
    const Name name{parent, std::string_view(path).substr(slash + 1)};
    if (listed.inode.is_immutable() || listed.inode.is_append_only()) {
      note(volume.run(volume->attributes().set_restrictions(id, {})));
    }
    if (listed.inode.is_directory()) {
      note(volume.run(volume->names().rename(name, {kRootInode, "moved"}, {})));
      continue;
    }
    if (listed.inode.is_regular()) {
      note(volume.write(id, kBlockBytes - 1, "across"));
      note(volume.run(volume->space().truncate(id, 5000)));
    }
    note(volume.run(volume->attributes().remove_xattr(id, "user.long")));
    note(volume.run(volume->names().unlink(name)));
  }
  note(volume.unmount());
  return outcome;
}

void require(const Status& status, const char* when) {
  if (!status.ok()) std::fprintf(stderr, "%s: %s\n", when, status.error().message().c_str());
  INVARIANT(status.ok());
}

Status is_clean(RawVolume& volume) {
  TRY_ASSIGN(const std::vector<Problem> problems, volume.check());
  return problems.empty() ? success() : Error(Errc::corrupt, problems.front().text());
}

void exercise(RawVolume& damaged) {
  set_log_sink([](Severity, const std::string&) {});
  RawVolume unrepaired(damaged.media());
  [[maybe_unused]] const Status may_fail = use_volume(unrepaired);

  const Result<std::vector<Problem>> problems = damaged.check();
  if (!problems.ok()) return;
  if (!problems->empty()) {
    const Status repaired = damaged.repair();
    if (!repaired.ok() && repaired.error().code() == Errc::no_space) return;
    require(repaired, "repairing");
    require(is_clean(damaged), "after the repair");
  }
  require(use_volume(damaged), "using a volume that fsck has passed");
  require(is_clean(damaged), "after its use");
}

// Erases, resizes, changes or copies one of `records`.
void edit_record(const Edit& edit, const std::map<Key, std::string>& records, Changes& changes) {
  auto [key, value] = *std::next(records.begin(), edit.item % std::ssize(records));
  format::Key moved = key.encode();
  switch (edit.action / 5 % 8) {
    case 0: changes[key].value.reset(); return;
    case 1: value.resize(edit.position % (value.size() + 8) % format::kMaxValueBytes); break;
    case 2: changes[key].value.reset(); [[fallthrough]];
    case 3: apply_edit(edit, {reinterpret_cast<char*>(&moved), sizeof(moved)}); break;
    default: apply_edit(edit, value);
  }
  changes[Key::decode(moved)].value = value;
}

void edit_journal_record(const Edit& edit, RawVolume& volume) {
  const std::vector<Journal::Survivor> journal = volume.journal();
  if (journal.empty()) return;
  const auto& [position, body] = journal[edit.item % journal.size()];
  const DeviceOffset offset = volume.offset_in_journal(position.block);
  std::string bytes =
      volume.read_bytes(Tier::performance, offset, Journal::record_bytes(body.size()));
  constexpr size_t kHeaderBytes = sizeof(format::JournalHeader);
  apply_edit(edit, std::span(bytes).first(kHeaderBytes + (edit.item < 64 ? 0 : body.size())));

  auto& header = *reinterpret_cast<format::JournalHeader*>(bytes.data());
  const std::string_view covered =
      std::string_view(bytes).substr(0, kHeaderBytes + header.change_bytes);
  header.checksum =
      format::checksum(covered.substr(sizeof(header.checksum)), volume.superblock().salt);
  volume.write_bytes(Tier::performance, offset, bytes);
}

}  // namespace

void fuzz_superblock(std::string_view input) {
  RawVolume volume(sample().media);
  const Superblock sound = volume.superblock();
  for (const Tier tier : kTiers) {
    Superblock superblock = sound;
    superblock.tier = raw(tier);
    for (const Edit& edit : edits_in(input)) {
      if (edit.item % 8 == raw(other(tier))) continue;
      apply_edit(edit, {reinterpret_cast<char*>(&superblock), offsetof(Superblock, reserved)});
    }
    seal(superblock);
    std::string block(format::encode(superblock));
    block.resize(kBlockBytes);
    volume.write_bytes(tier, format::kSuperblockOffsets[sound.generation % 2], block);
  }
  exercise(volume);
}

// Most edits make a new record, which can say anything about any key. The others change old ones.
void fuzz_journal(std::string_view input) {
  static const std::map<Key, std::string> records = RawVolume(sample().media).records();
  const auto is_to_old_record = [](const Edit& edit) { return edit.action >= 200; };
  RawVolume volume(sample().media);
  Changes changes;
  for (const Edit& edit : edits_in(input)) {
    if (!is_to_old_record(edit)) edit_record(edit, records, changes);
  }
  volume.append_to_journal(changes);
  for (const Edit& edit : edits_in(input)) {
    if (is_to_old_record(edit)) edit_journal_record(edit, volume);
  }
  exercise(volume);
}

// The first byte chooses the node.
void fuzz_tree(std::string_view input) {
  if (input.empty()) return;
  RawVolume volume(sample().media);
  const std::vector<RawVolume::TreeNode> nodes = volume.nodes();
  const size_t index = static_cast<uint8_t>(input[0]) % nodes.size();
  const Node& node = nodes[index].node;
  const std::string_view sound = format::as_text(node.bytes());
  std::string bytes(sound);
  for (const Edit& edit : edits_in(input.substr(1))) {
    const size_t item = edit.item % node.size();
    const std::string_view item_bytes = sound.substr(
        sizeof(format::NodeHeader) + item * sizeof(format::NodeItem), sizeof(format::NodeItem));
    const std::string_view part = edit.action < 16    ? sound.substr(0, sizeof(format::NodeHeader))
                                  : edit.action < 112 ? item_bytes
                                                      : node.value(item);
    apply_edit(edit, {bytes.data() + (part.data() - sound.data()), part.size()});
  }
  volume.set_node(index, bytes);
  exercise(volume);
}

}  // namespace mostfs::testing
