// The Store, and so the tree, against a std::map.
#include <gtest/gtest.h>

#include "tests/fixture/raw_volume.h"
#include "tests/property/property.h"

namespace mostfs::testing {
namespace {

// Its cache holds a few nodes, so that transactions are interrupted and checkpoints are many.
class ModelledStore {
 public:
  ModelledStore() {
    must(disks_.unmount());
    model_ = RawVolume(disks_.media()).records();
    open();
  }
  ~ModelledStore() { must(disks_.run(store_->close())); }

  void reopen() {
    must(disks_.run(store_->close()));
    const uint64_t nodes = store_->node_space().nodes();
    open();
    EXPECT_EQ(store_->node_space().nodes(), nodes) << "a node's cells were leaked";
  }

  // No value erases the keys.
  void set(uint64_t first, uint64_t count, const std::optional<std::string>& value) {
    must(disks_.run(store_->transact(Intent::completion, [&](Transaction& transaction) {
      for (uint64_t number = first; number < first + count; ++number) {
        value ? transaction.put(key_of(number), *value) : transaction.erase(key_of(number));
      }
      return success();
    })));
    for (uint64_t number = first; number < first + count; ++number) {
      model_.erase(key_of(number));
      if (value) model_[key_of(number)] = *value;
    }
  }

  void expect_a_failed_transaction_to_change_nothing(uint64_t number) {
    const Status status =
        disks_.run(store_->transact(Intent::completion, [&](Transaction& transaction) -> Status {
          transaction.put(key_of(number), "never");
          return Errc::exists;
        }));
    EXPECT_FALSE(status.ok());
  }

  void expect_seek_to_agree(uint64_t first, uint64_t last) {
    using Found = std::optional<std::pair<const Key, std::string>>;
    const Found found =
        must(disks_.run(store_->transact(Intent::read, [&](Transaction& view) -> Result<Found> {
          const std::optional<Record> record = view.seek(key_of(first), key_of(last));
          return record ? Found({record->key, std::string(record->value)}) : Found();
        })));
    const auto expected = model_.lower_bound(key_of(first));
    const bool exists = expected != model_.end() && expected->first <= key_of(last);
    EXPECT_TRUE(found == (exists ? Found(*expected) : Found()));
  }

  void expect_recovery_to_agree() {
    must(disks_.run(store_->make_durable(store_->everything())));
    EXPECT_TRUE(RawVolume(disks_.media()).records() == model_);
  }

  uint8_t root_level() const { return store_->superblock().root.level; }

 private:
  static Key key_of(uint64_t number) { return {2 + number / 64, Kind::run, number % 64}; }

  void open() {
    const StoreSettings settings{256 * kKiB, std::chrono::seconds(5)};
    store_ = must(disks_.run(Store::open(disks_.scheduler(), pair_, settings, 1)));
    must(disks_.run(store_->start_writing()));
  }

  SimVolume disks_{{.journal_bytes = format::kMinJournalBytes}};
  DevicePair pair_{disks_.scheduler(), disks_.devices()};
  std::unique_ptr<Store> store_;
  std::map<Key, std::string> model_;
};

TEST(Store, BehavesLikeAMapThroughCheckpointsAndRecovery) {
  for_all_histories([](const History& history) {
    ModelledStore store;
    for (const auto& [action, place, amount] : history) {
      const uint64_t first = place % 1000;
      const auto letter = static_cast<char>(action);
      if (action < 60) {
        store.set(first, amount % 16, std::string(amount % (format::kMaxValueBytes + 1), letter));
      } else if (action < 110) {
        store.set(first, amount % 200, std::string(amount % 40, letter));
      } else if (action < 160) {
        store.set(first, amount % 400, std::nullopt);
      } else if (action < 170) {
        store.expect_a_failed_transaction_to_change_nothing(first);
      } else if (action < 235) {
        store.expect_seek_to_agree(first, first + amount % 100);
      } else if (action < 250) {
        store.reopen();
      } else {
        store.expect_recovery_to_agree();
      }
    }
    store.expect_recovery_to_agree();
  });
}

TEST(Store, GrowsToThreeLevelsAndShrinksToOne) {
  constexpr uint64_t kRecords = 1600;
  ModelledStore store;
  for (uint64_t first = 0; first < kRecords; first += 16) {
    store.set(first * 37 % kRecords, 16, std::string(format::kMaxValueBytes, 'v'));
  }
  store.reopen();
  EXPECT_EQ(store.root_level(), 2);
  store.expect_recovery_to_agree();
  for (uint64_t first = 0; first < kRecords; first += 100) store.set(first, 100, std::nullopt);
  store.reopen();
  EXPECT_EQ(store.root_level(), 0);
  store.expect_recovery_to_agree();
}

}  // namespace
}  // namespace mostfs::testing
