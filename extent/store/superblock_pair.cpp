#include "extent/store/superblock_pair.h"

#include <vector>

#include "extent/format/codec.h"
#include "extent/runtime/task_group.h"

namespace mostfs {
namespace {

Task<Result<Superblock>> read_member_superblock(DevicePair& devices, Tier tier) {
  const Device& device = devices.device(tier);
  const Buffer buffer(format::kSuperblockOffsets.size() * kBlockBytes);
  std::vector<std::string_view> blocks;
  Status unreadable;
  for (const DeviceOffset offset : format::kSuperblockOffsets) {
    const Bytes block = buffer.bytes().subspan(blocks.size() * kBlockBytes, kBlockBytes);
    const Status status = co_await devices.read(tier, offset, block, Traffic::metadata);
    if (status.ok()) blocks.push_back(format::as_text(block));
    if (!status.ok()) unreadable = status;
  }

  const Result<Superblock> superblock = newest_superblock(blocks);
  if (!superblock.ok()) {
    CO_TRY(unreadable);
    co_return superblock.error().within(device.path());
  }
  co_return superblock;
}

Status check_member(const Device& device, Tier tier, const Superblock& own,
                    const Superblock& newest) {
  TRY(check_role(own, tier, device.path()));
  return check_size(newest, tier, device.path(), device.size_bytes());
}

Task<Status> write_copy(DevicePair& devices, Tier tier, DeviceOffset offset,
                        Superblock superblock) {
  superblock.tier = raw(tier);
  seal(superblock);
  const Buffer block(kBlockBytes);
  std::ranges::fill(block.bytes(), std::byte{0});
  std::memcpy(block.data(), &superblock, sizeof(superblock));
  co_return co_await devices.write(tier, offset, block.bytes(), Traffic::metadata);
}

}  // namespace

Task<Result<Superblock>> read_superblock(DevicePair& devices, Tier tier, DeviceOffset offset) {
  const Buffer block(kBlockBytes);
  CO_TRY(co_await devices.read(tier, offset, block.bytes(), Traffic::metadata));
  const std::array blocks = {format::as_text(block.bytes())};
  co_return newest_superblock(blocks);
}

Task<Status> write_superblock(DevicePair& devices, Tier tier, Superblock superblock) {
  return write_copy(devices, tier, format::kSuperblockOffsets[superblock.generation % 2],
                    superblock);
}

Task<Status> write_first_superblocks(DevicePair& devices, Tier tier, Superblock superblock) {
  for (const DeviceOffset offset : format::kSuperblockOffsets) {
    CO_TRY(co_await write_copy(devices, tier, offset, superblock));
  }
  co_return success();
}

Task<Result<SuperblockPair>> SuperblockPair::read(Scheduler& scheduler, DevicePair& devices,
                                                  uint64_t seed) {
  for (const Tier tier : kTiers) {
    if (!devices.is_missing(other(tier))) continue;
    SuperblockPair alone(scheduler, devices, seed);
    CO_TRY_ASSIGN(alone.current_, co_await read_member_superblock(devices, tier));
    CO_TRY(check_member(devices.device(tier), tier, alone.current_, alone.current_));
    co_return alone;
  }

  PerTier<Superblock> found;
  for (const Tier tier : kTiers) {
    CO_TRY_ASSIGN(found[tier], co_await read_member_superblock(devices, tier));
  }
  CO_TRY(check_partners(found.performance, devices.device(Tier::performance).path(), found.capacity,
                        devices.device(Tier::capacity).path()));

  SuperblockPair pair(scheduler, devices, seed);
  for (const Tier tier : kTiers) {
    if (found[tier].generation < found[other(tier)].generation) pair.lagging_ = tier;
  }
  pair.current_ = pair.lagging_ == Tier::performance ? found.capacity : found.performance;
  for (const Tier tier : kTiers) {
    CO_TRY(check_member(devices.device(tier), tier, found[tier], pair.current_));
  }
  co_return pair;
}

Task<Status> SuperblockPair::publish(Superblock next) {
  // A device that a power cut left one generation behind catches up first. Otherwise another power
  // cut could leave it two behind, which is how an old copy looks.
  if (lagging_) {
    CO_TRY(co_await write_superblock(*devices_, *lagging_, current_));
    CO_TRY(co_await devices_->flush(devices_->mark()));
    lagging_.reset();
  }
  next.generation = current_.generation + 1;
  next.previous_stamp = current_.stamp;
  next.stamp = random_.next();

  TaskGroup writes(*scheduler_);
  for (const Tier tier : kTiers) writes.spawn(write_superblock(*devices_, tier, next));
  CO_TRY(co_await writes.join());
  CO_TRY(co_await devices_->flush(devices_->mark()));
  current_ = next;
  co_return success();
}

}  // namespace mostfs
