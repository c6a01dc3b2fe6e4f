#include "placement/heat/heat_records.h"

namespace mostfs {

using format::kExtentsPerHeatRecord;

Task<Status> load_heat(Store& store, const ExtentTable& table, HeatMap& heat) {
  for (uint32_t id = 0; id < table.id_limit(); ++id) {
    const ExtentId extent{id};
    if (!table.exists(extent)) continue;
    heat.place(extent, table.residence(extent));
    heat.set_pinned(extent, table.pins().of(extent) != Pin::none);
  }
  const Key last = volume_key(Kind::heat, table.id_limit() / kExtentsPerHeatRecord);
  return store.scan(volume_key(Kind::heat), last, [&table, &heat](const Record& record) {
    auto id = static_cast<uint32_t>(record.key.offset * kExtentsPerHeatRecord);
    for (const char level : record.value.substr(0, kExtentsPerHeatRecord)) {
      const ExtentId extent{id++};
      if (table.exists(extent)) heat.restore_level(extent, static_cast<uint8_t>(level));
    }
    return success();
  });
}

Task<Status> save_heat(Scheduler& scheduler, Store& store, const ExtentTable& table,
                       HeatMap& heat) {
  for (uint32_t first = 0; first < table.id_limit(); first += kExtentsPerHeatRecord) {
    if (!heat.take_change(first / kExtentsPerHeatRecord)) continue;
    std::string levels(kExtentsPerHeatRecord, 0);
    for (uint32_t i = 0; i < levels.size(); ++i) {
      levels[i] = static_cast<char>(heat.level(ExtentId{first + i}));
    }
    const Key key = volume_key(Kind::heat, first / kExtentsPerHeatRecord);
    CO_TRY(co_await store.transact(Intent::release, [&](Transaction& transaction) {
      if (transaction.get(key) != levels) transaction.put(key, levels);
      return success();
    }));
    if (key.offset % 16 == 15) co_await scheduler.yield();
  }
  co_return success();
}

Task<Status> load_uses(Store& store, const ExtentTable& table, UseMap& uses) {
  const Key last = volume_key(Kind::uses, store.slots().usable());
  return store.scan(volume_key(Kind::uses), last, [&table, &uses](const Record& record) {
    const auto extent = static_cast<ExtentId>(record.key.offset);
    if (!UseMap::is_well_formed(record.value)) return success();
    uses.restore(extent, record.value);
    if (!table.exists(extent)) uses.forget(extent);
    return success();
  });
}

Task<Status> save_uses(Scheduler& scheduler, Store& store, UseMap& uses) {
  for (uint32_t id = 0; id < uses.id_limit(); ++id) {
    if (id % 4096 == 4095) co_await scheduler.yield();
    if (!uses.take_change(ExtentId{id})) continue;
    const auto save = [&, key = volume_key(Kind::uses, id)](Transaction& transaction) {
      const std::optional<std::string> value = uses.encode(ExtentId{id});
      if (!value && transaction.get(key)) transaction.erase(key);
      if (value) transaction.put(key, *value);
      return success();
    };
    Status saved = co_await store.transact(Intent::optional, save);
    if (!saved.ok() && saved.error().code() == Errc::no_space) {
      CO_TRY(co_await store.checkpoint_now());  // The changes so far may only have looked large.
      saved = co_await store.transact(Intent::optional, save);
    }
    if (!saved.ok()) co_return saved.error().code() == Errc::no_space ? success() : saved;
  }
  co_return success();
}

}  // namespace mostfs
