#include "fs/maintenance/replacer.h"

#include <fmt/core.h>

#include "extent/format/codec.h"
#include "extent/runtime/log.h"
#include "extent/store/superblock_pair.h"

namespace mostfs {

Task<Status> Replacer::begin(ReplaceRequest request) {
  if (opener_ == nullptr) co_return Errc::unsupported;
  if (!parts_.store.is_writable()) co_return Errc::read_only;
  if (sizeof(format::Replacement) + request.path.size() > format::kMaxValueBytes) {
    co_return Errc::name_too_long;
  }
  CO_TRY_ASSIGN(Device* const target, co_await opener_->open(request.path, request.proof));
  const Status prepared = co_await prepare(*target, request);
  if (!prepared.ok()) {
    successor_.reset();
    opener_->close(*target);
    co_return prepared;
  }
  const format::Replacement header{raw(request.tier),
                                   parts_.store.superblock().replacements[raw(request.tier)] + 1};
  const Status recorded = co_await record(std::string(format::encode(header)) + request.path);
  if (!recorded.ok()) CO_TRY(co_await end());
  co_return recorded;
}

Task<Status> Replacer::resume() {
  const auto load = [](Transaction& transaction) -> Result<std::string> {
    return std::string(transaction.get(volume_key(Kind::replacement)).value_or(""));
  };
  CO_TRY_ASSIGN(const std::string value, co_await parts_.store.transact(Intent::read, load));
  is_recorded_ = !value.empty();
  std::string_view path = value;
  const auto header = format::take<format::Replacement>(path);
  if (!header || header->tier >= kTiers.size() ||
      header->number != parts_.store.superblock().replacements[header->tier] + 1) {
    co_return success();
  }
  const Status status = co_await reattach(Tier{header->tier}, std::string(path));
  if (!status.ok())
    log(Severity::warning, "giving up on replacing a device: " + status.error().message());
  co_return success();
}

Task<Status> Replacer::copy_and_switch(Progress& progress) {
  CO_TRY(co_await successor_->copy(progress));
  co_return co_await successor_->take_over();
}

// The record is erased first, because as long as it exists the successor must get every write.
Task<Status> Replacer::end() {
  Status erased;
  if (is_recorded_) erased = co_await record(std::nullopt);
  if (!successor_) co_return erased;
  co_await successor_->detach();
  opener_->close(successor_->has_taken_over() ? successor_->member() : successor_->target());
  successor_.reset();
  co_return erased;
}

Task<Status> Replacer::prepare(Device& target, const ReplaceRequest& request) {
  const uint64_t needed_bytes = member_bytes(parts_.store.superblock(), request.tier);
  if (target.size_bytes() < needed_bytes) {
    co_return Error(Errc::no_space, fmt::format("{} is too small: it has {} bytes, and needs {}",
                                                target.path(), target.size_bytes(), needed_bytes));
  }
  CO_TRY(co_await opener_->clear(target, request.force));
  make_successor(request.tier, target);
  co_return co_await successor_->begin(random_.next());
}

Task<Status> Replacer::reattach(Tier tier, std::string path) {
  if (opener_ == nullptr) co_return Errc::unsupported;
  CO_TRY_ASSIGN(Device* const target, co_await opener_->open(path, std::nullopt));
  Status status = co_await check_still_spare(tier, *target);
  if (status.ok()) {
    make_successor(tier, *target);
    status = co_await successor_->resume();
  }
  if (status.ok()) co_return status;
  successor_.reset();
  opener_->close(*target);
  co_return status;
}

// A copy of the volume has the same record, and the same mark to look for. If the original has
// finished the replacement, the target is its member now. A switch that a crash has undone leaves
// the target one generation ahead at most, and one that was made leaves it two or more.
Task<Status> Replacer::check_still_spare(Tier tier, Device& target) {
  const Superblock& ours = parts_.store.superblock();
  if (target.size_bytes() < member_bytes(ours, tier)) {
    co_return Error(Errc::invalid, target.path() + " has become too small");
  }
  DevicePair only_target(parts_.scheduler, {&target, &target});
  for (const DeviceOffset offset : format::kSuperblockOffsets) {
    const Result<Superblock> found = co_await read_superblock(only_target, tier, offset);
    if (found.ok() && found->generation > ours.generation + 1) {
      co_return Error(Errc::stale, target.path() + " has become a member of another volume");
    }
  }
  co_return success();
}

void Replacer::make_successor(Tier tier, Device& target) {
  successor_ = std::make_unique<Successor>(
      parts_.scheduler, parts_.store, tier, target,
      [this, tier](Slot slot) { return parts_.placement.data_blocks_in(tier, slot); });
}

Task<Status> Replacer::record(std::optional<std::string> value) {
  CO_TRY(co_await parts_.store.transact(Intent::release, [&](Transaction& transaction) {
    const Key key = volume_key(Kind::replacement);
    value ? transaction.put(key, *value) : transaction.erase(key);
    return success();
  }));
  is_recorded_ = value.has_value();
  co_return co_await parts_.store.commit_now();
}

}  // namespace mostfs
