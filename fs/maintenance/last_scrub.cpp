#include "fs/maintenance/last_scrub.h"

#include "extent/format/codec.h"

namespace mostfs {

using format::ScrubEnd;

std::optional<LastScrub> decode_last_scrub(const Record& record) {
  const auto stored = format::decode<format::LastScrub>(record.value);
  if (record.key.offset != 0 || !stored || stored->ended_seconds < 0 ||
      stored->end > raw(ScrubEnd::failed)) {
    return std::nullopt;
  }
  return LastScrub{stored->end == raw(ScrubEnd::finished) ? kJobFinished : kJobFailed,
                   static_cast<uint64_t>(stored->ended_seconds.value()), stored->checked_bytes,
                   stored->repaired, stored->unrepaired};
}

Task<Result<std::optional<LastScrub>>> load_last_scrub(Store& store) {
  const auto load = [](Transaction& transaction) -> Result<std::optional<LastScrub>> {
    const Key key = volume_key(Kind::last_scrub);
    const std::optional<std::string_view> value = transaction.get(key);
    if (!value) return std::optional<LastScrub>();
    std::optional<LastScrub> last = decode_last_scrub({key, *value});
    if (!last) return damaged_record(key);
    return last;
  };
  return store.transact(Intent::read, load);
}

Task<Status> save_last_scrub(Store& store, const LastScrub& last) {
  const Key key = volume_key(Kind::last_scrub);
  const ScrubEnd end = last.state == kJobFinished ? ScrubEnd::finished : ScrubEnd::failed;
  const format::LastScrub stored{static_cast<int64_t>(last.ended_seconds), last.checked_bytes,
                                 last.repaired, last.unrepaired, raw(end)};
  const auto save = [&](Transaction& transaction) {
    transaction.put(key, format::encode(stored));
    return success();
  };
  CO_TRY(co_await store.transact(Intent::completion, save));
  co_return co_await store.make_durable(store.durability_of(key));
}

}  // namespace mostfs
