#include "fs/maintenance/pins.h"

#include <fmt/core.h>

#include "extent/runtime/log.h"

namespace mostfs {
namespace {

constexpr Duration kSettlingRetryInterval = std::chrono::minutes(10);

}  // namespace

Pins::Pins(VolumeParts parts, Relocator& relocator)
    : parts_(parts), relocator_(relocator), work_(parts.scheduler), background_(parts.scheduler) {}

void Pins::start() {
  background_.spawn(run());
}

Task<> Pins::stop() {
  stopping_ = true;
  work_.notify_all();
  return background_.wait_until_fewer_than(1);
}

// It leaves the change time alone, since a new one would make a backup copy the file again.
Task<Status> Pins::set(InodeId id, Pin pin) {
  return parts_.store.transact(Intent::ordinary, [=, this](Transaction& transaction) -> Status {
    TRY_ASSIGN(Inode inode, load_inode(transaction, id));
    transaction.keep_order();
    inode.set_pin(pin);
    save_inode(transaction, inode);
    if (!inode.is_regular()) return success();
    transaction.put(volume_key(Kind::unsettled, raw(id)), "");
    transaction.then([this, id] {
      if (settling_ == id) settling_.reset();
      has_new_work_ = working_ = true;
      work_.notify_all();
    });
    return success();
  });
}

Task<> Pins::run() {
  while (!stopping_ && parts_.store.is_writable()) {
    working_ = true;
    has_new_work_ = false;
    const Status status = co_await settle_all();
    if (!status.ok()) log(Severity::error, "cannot look for pins: " + status.error().message());
    if (has_new_work_ || stopping_) continue;
    working_ = false;
    if (stuck_files_ > 0) {
      co_await work_.wait_for(kSettlingRetryInterval);
    } else {
      co_await work_.wait();
    }
  }
  working_ = false;
}

// Settles every file that has an `unsettled` record, and counts those for which that fails.
Task<Status> Pins::settle_all() {
  uint64_t stuck = 0;
  for (Key next = volume_key(Kind::unsettled); !stopping_; next = next.next()) {
    const auto find = [&](Transaction& transaction) -> Result<std::optional<Key>> {
      const auto record = transaction.seek(next, volume_key(Kind::unsettled).last_of_kind());
      return record ? std::optional(record->key) : std::nullopt;
    };
    CO_TRY_ASSIGN(const std::optional<Key> key, co_await parts_.store.transact(Intent::read, find));
    if (!key) break;
    next = *key;
    const Status status = co_await settle(InodeId{key->offset});
    if (!status.ok() && stuck++ == 0 && stuck_files_ == 0) {
      log(Severity::warning,
          fmt::format("inode {} cannot follow its pin: {}", key->offset, status.error().message()));
    }
  }
  stuck_files_ = stuck;
  co_return success();
}

Task<Status> Pins::settle(InodeId id) {
  settling_ = id;
  // The extents' records could overtake a deferred pin, and outlive it in a power cut.
  const Key unsettled = volume_key(Kind::unsettled, raw(id));
  const Durability pin = parts_.store.durability_of(unsettled);
  if (pin.batch != Batch::none) CO_TRY(co_await parts_.store.make_durable(pin));
  {
    // A write that began before the pin changed may be placing blocks by the old one.
    RangeLock earlier_writes(parts_.live, id, {}, RangeLock::Mode::shared);
    co_await earlier_writes.acquire();
  }
  for (std::optional<uint64_t> block = 0; block;) {
    co_await parts_.scheduler.yield();
    if (stopping_) co_return success();
    const auto next = co_await relocator_.step(id, *block, std::nullopt);
    if (!next.ok() && next.error().code() != Errc::stale) co_return next.error();
    block = next.ok() ? *next : std::nullopt;
  }
  co_return co_await parts_.store.transact(Intent::release, [&](Transaction& transaction) {
    transaction.depend_on_all();  // The new runs or the extents' pins may be deferred.
    if (settling_ == id) transaction.erase(unsettled);
    return success();
  });
}

}  // namespace mostfs
