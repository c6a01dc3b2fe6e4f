#include "fs/cli/inspection.h"

#include <fmt/core.h>

#include <map>
#include <set>

#include "extent/format/features.h"
#include "extent/member/discovery.h"
#include "extent/member/identify.h"
#include "extent/member/members.h"
#include "extent/packed/packed_record.h"
#include "extent/runtime/event_loop.h"
#include "extent/store/superblock_pair.h"
#include "extent/table/extent_table.h"

namespace mostfs {
namespace {

constexpr StoreSettings kInspectionSettings{.cache_bytes = 16 * kMiB};

Json feature_names(const Superblock& superblock) {
  Json names = Json::array();
  for (const format::Feature& feature : format::kFeatures) {
    if (feature.is_in(superblock)) names.append(std::string(feature.name));
  }
  return names;
}

Json superblock_json(const Superblock& superblock) {
  const bool is_in_use = (superblock.state & format::kStateInUse) != 0;
  Json json = Json::object();
  const auto add = [&](std::string_view key, uint64_t count) { json.add(key, count); };
  json.add("role", std::string(name(tier_of(superblock))));
  json.add("uuid", uuid_of(superblock)).add("label", label_of(superblock));
  json.add("state", is_in_use ? "in use" : "closed");
  json.add("damaged", (superblock.state & format::kStateDamaged) != 0);
  add("version", superblock.version);
  add("compatible_features", superblock.compatible_features);
  add("read_only_features", superblock.read_only_features);
  add("incompatible_features", superblock.incompatible_features);
  json.add("features", feature_names(superblock));
  add("generation", superblock.generation);
  json.add("stamp", fmt::format("{:016x}", superblock.stamp.value()));
  add("performance_slots", superblock.slot_counts[raw(Tier::performance)]);
  add("capacity_slots", superblock.slot_counts[raw(Tier::capacity)]);
  add("journal_blocks", superblock.journal_blocks);
  add("journal_tail_block", superblock.journal_tail_block);
  add("journal_tail_sequence", superblock.journal_tail_sequence);
  add("tree_levels", superblock.root.level + 1);
  add("checkpoint_seconds", std::max<int64_t>(superblock.checkpoint_seconds, 0));
  return json;
}

Json extent_json(uint64_t id, const ExtentRecord& extent) {
  const Tier only = extent.slots.capacity == Slot::none ? Tier::performance : Tier::capacity;
  Json json = Json::object();
  json.add("extent", id).add("class", extent.validity ? "mirrored" : std::string(name(only)));
  for (const Tier tier : kTiers) {
    const uint64_t valid =
        extent.validity ? (*extent.validity)[tier].count() : (tier == only ? kBlocksPerExtent : 0);
    json.add(fmt::format("{}_slot", name(tier)), uint64_t{raw(extent.slots[tier])});
    json.add(fmt::format("{}_valid", name(tier)), valid);
  }
  json.add("pinned", extent.pin != Pin::none);
  return json;
}

// What the records of one extent's packed copy add up to.
struct PackedSummary {
  uint64_t subpages = 0;
  uint64_t dirty = 0;
  std::set<Slot> slots;

  void add(const PackedRecord& group) {
    subpages += subpages_of(group.pieces).count();
    dirty += group.dirty.count();
    for (const Piece& piece : group.pieces) slots.insert(piece.slot);
  }

  Json json(ExtentId extent) const {
    Json numbers = Json::array();
    for (const Slot slot : slots) numbers.append(uint64_t{raw(slot)});
    Json row = Json::object();
    row.add("extent", uint64_t{raw(extent)}).add("subpages", subpages).add("dirty", dirty);
    row.add("slots", std::move(numbers));
    return row;
  }
};

class Inspection {
 public:
  Inspection(Scheduler& scheduler, const Members& members)
      : scheduler_(scheduler), devices_(scheduler, devices_of(members)) {}

  void note(const Status& status) {
    if (!status.ok()) errors_.append(status.error().message());
  }

  Task<Json> run() {
    for (const Tier tier : kTiers) {
      if (devices_.is_missing(tier)) continue;
      for (const DeviceOffset offset : format::kSuperblockOffsets) {
        note(co_await add_superblock(tier, offset));
      }
    }
    if (newest_ && !devices_.is_missing(Tier::performance)) co_await add_journal();
    note(co_await add_records());

    Json json = Json::object();
    json.add("superblocks", std::move(superblocks_)).add("journal", std::move(journal_));
    json.add("extents", std::move(extents_)).add("packed", std::move(packed_));
    json.add("errors", std::move(errors_));
    co_return json;
  }

 private:
  Task<Status> add_superblock(Tier tier, DeviceOffset offset) {
    const std::string& path = devices_.device(tier).path();
    const Result<Superblock> copy = co_await read_superblock(devices_, tier, offset);
    if (!copy.ok()) co_return copy.error().within(fmt::format("{} at byte {}", path, raw(offset)));
    superblocks_.append(superblock_json(*copy).add("path", path).add("offset", raw(offset)));
    if (!newest_ || copy->generation > newest_->generation) newest_ = *copy;
    co_return success();
  }

  Task<> add_journal() {
    Journal journal(devices_, *newest_);
    const std::vector<Journal::Survivor> records = co_await journal.survivors();
    for (const auto& [position, body] : records) {
      Changes changes;
      Json json = Json::object();
      json.add("sequence", position.sequence);
      json.add("block", position.block % newest_->journal_blocks);
      json.add("bytes", uint64_t{body.size()}).add("sound", decode_changes(body, changes).ok());
      journal_.append(json.add("changes", uint64_t{changes.size()}));
    }
  }

  Task<Status> add_records() {
    CO_TRY_ASSIGN(const auto store,
                  co_await Store::open(scheduler_, devices_, kInspectionSettings, 0));
    note(co_await add_extents(*store));
    co_return co_await add_packed_copies(*store);
  }

  Task<Status> add_extents(Store& store) {
    const std::function<Status(const Record&)> add = [this](const Record& record) {
      const std::optional<ExtentRecord> extent = ExtentRecord::decode(record.value);
      if (extent) {
        extents_.append(extent_json(record.key.offset, *extent));
      } else {
        note(damaged_record(record.key));
      }
      return success();
    };
    const Key first = volume_key(Kind::extent);
    co_return co_await store.scan(first, first.last_of_kind(), add);
  }

  Task<Status> add_packed_copies(Store& store) {
    std::map<ExtentId, PackedSummary> copies;
    const std::function<Status(const Record&)> add = [&](const Record& record) {
      if (const std::optional<PackedRecord> group = PackedRecord::decode(record)) {
        copies[group->extent].add(*group);
      } else {
        note(damaged_record(record.key));
      }
      return success();
    };
    const Key first = volume_key(Kind::packed);
    const Status scanned = co_await store.scan(first, first.last_of_kind(), add);
    for (const auto& [extent, copy] : copies) packed_.append(copy.json(extent));
    co_return scanned;
  }

  Scheduler& scheduler_;
  DevicePair devices_;
  std::optional<Superblock> newest_;
  Json superblocks_ = Json::array();
  Json journal_ = Json::array();
  Json extents_ = Json::array();
  Json packed_ = Json::array();
  Json errors_ = Json::array();
};

Status peek_at_partner(const std::string& path, const Superblock& superblock,
                       std::string partner_path, Members& members) {
  if (partner_path.empty()) {
    TRY_ASSIGN(partner_path, find_partner(path, superblock, MemberRequest().node_directory));
  }
  TRY_ASSIGN(members[other(tier_of(superblock))], peek_at_device(partner_path));
  return success();
}

}  // namespace

Result<Json> inspect_volume(const std::string& path, const std::string& partner_path) {
  Core core;
  TRY_ASSIGN(const auto loop, EventLoop::create(core));
  TRY_ASSIGN(auto device, peek_at_device(path));
  TRY_ASSIGN(const Superblock superblock, identify(*device));
  Members members;
  members[tier_of(superblock)] = std::move(device);
  const Status paired = peek_at_partner(path, superblock, partner_path, members);

  Inspection inspection(core.scheduler, members);
  inspection.note(paired);
  return loop->run(inspection.run());
}

}  // namespace mostfs
