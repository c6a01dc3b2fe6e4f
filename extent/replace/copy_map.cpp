#include "extent/replace/copy_map.h"

#include "extent/format/codec.h"

namespace mostfs {
namespace {

uint64_t checksum_of_map(const format::CopyMap& map, uint64_t salt) {
  return format::checksum(format::encode(map).substr(offsetof(format::CopyMap, token)), salt);
}

}  // namespace

CopyMap::CopyMap(Scheduler& scheduler, Store& store, Tier tier)
    : store_(store),
      keeper_(other(tier)),
      slots_per_region_(divide_up(store.superblock().slot_counts[raw(tier)], format::kCopyRegions)),
      saved_(scheduler) {}

Task<Status> CopyMap::begin(Device& target, uint64_t token) {
  map_ = {format::kCopyMapMagic, 0, token};
  expect(store_.superblock());
  CO_TRY(co_await mark(target));
  co_return co_await save();
}

Task<Status> CopyMap::resume(Device& target) {
  const Buffer block(kBlockBytes);
  CO_TRY(co_await store_.devices().read(keeper_, format::kCopyMapOffset, block.bytes(),
                                        Traffic::metadata));
  CO_TRY_ASSIGN(map_, parse(block));
  CO_TRY(co_await check_mark(target));
  if (std::ranges::count(map_.stamps, store_.superblock().stamp) == 0) {
    co_return co_await begin(target, map_.token);
  }
  co_return co_await mark(target);
}

bool CopyMap::contains(uint32_t region) const {
  return (map_.identical[region / 8] >> (region % 8) & 1) != 0;
}

void CopyMap::add(uint32_t region) {
  map_.identical[region / 8] |= 1 << (region % 8);
  ++version_;
}

void CopyMap::remove(uint32_t region) {
  if (!contains(region)) return;
  map_.identical[region / 8] ^= 1 << (region % 8);
  needed_version_ = ++version_;
}

// A program that writes to the volume without keeping the map gives it a stamp that is not one of
// these, which is how resume() finds out.
void CopyMap::expect(const Superblock& about_to_be_written) {
  map_.stamps = {about_to_be_written.previous_stamp, about_to_be_written.stamp};
  needed_version_ = ++version_;
}

Result<format::CopyMap> CopyMap::parse(const Buffer& block) const {
  std::string_view bytes = format::as_text(block.bytes());
  const format::CopyMap map = *format::take<format::CopyMap>(bytes);
  if (map.magic != format::kCopyMapMagic ||
      map.checksum != checksum_of_map(map, store_.superblock().salt)) {
    return Error(Errc::stale, "the record of what was copied is damaged");
  }
  return map;
}

void CopyMap::encode(format::CopyMap map, Bytes into) const {
  map.checksum = checksum_of_map(map, store_.superblock().salt);
  std::memset(into.data(), 0, into.size());
  std::memcpy(into.data(), &map, sizeof(map));
}

Buffer CopyMap::marked_head() const {
  Buffer head(raw(format::kJournalStart));
  std::memset(head.data(), 0, head.size());
  encode({format::kCopyMapMagic, 0, map_.token}, head.bytes().subspan(raw(format::kCopyMapOffset)));
  return head;
}

// The token alone would survive a new partition table, or a file system that is made behind one.
Task<Status> CopyMap::check_mark(Device& target) {
  const Buffer expected = marked_head();
  const Buffer found(expected.size());
  CO_TRY(co_await target.read(DeviceOffset{0}, found.bytes()));
  for (const DeviceOffset offset : format::kSuperblockOffsets) {  // A take-over may have begun.
    const Bytes block = found.bytes().subspan(raw(offset), kBlockBytes);
    const Result<Superblock> superblock = newest_superblock(std::array{format::as_text(block)});
    if (superblock.ok() && superblock->uuid == store_.superblock().uuid) {
      std::memset(block.data(), 0, sizeof(Superblock));
    }
  }
  if (std::memcmp(found.data(), expected.data(), expected.size()) == 0) co_return success();
  co_return Error(Errc::stale, target.path() +
                                   " is not the device that was being filled, or has "
                                   "been put to another use");
}

Task<Status> CopyMap::mark(Device& target) {
  const Buffer head = marked_head();
  CO_TRY(co_await target.write(DeviceOffset{0}, head.bytes()));
  co_return co_await target.flush();
}

Task<Status> CopyMap::save_up_to(uint64_t version) {
  while (saving_ && saved_version_ < version) co_await saved_.wait();
  if (saved_version_ >= version) co_return success();

  saving_ = true;
  const uint64_t covered = version_;
  const Buffer block(kBlockBytes);
  encode(map_, block.bytes());
  DevicePair& devices = store_.devices();
  Status status =
      co_await devices.write(keeper_, format::kCopyMapOffset, block.bytes(), Traffic::metadata);
  if (status.ok()) status = co_await devices.flush(devices.mark(keeper_));
  if (status.ok()) saved_version_ = covered;
  saving_ = false;
  saved_.notify_all();
  co_return status;
}

}  // namespace mostfs
