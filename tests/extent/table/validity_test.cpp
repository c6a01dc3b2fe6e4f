// Which copy of each subpage is valid, through writes and the three steps of moving an extent.
#include <gtest/gtest.h>

#include <bitset>

#include "extent/format/codec.h"
#include "extent/table/copier.h"
#include "extent/table/extent_io.h"
#include "tests/property/property.h"
#include "tests/sim/sim_volume.h"

namespace mostfs::testing {
namespace {

BlockRange range_from(uint32_t place, uint32_t amount, uint32_t limit) {
  const uint32_t first = place % limit;
  return {first, 1 + amount % (limit - first)};
}

TEST(BlockSets, BehaveLikeBitsets) {
  for_all_histories([](const History& history) {
    BlockSet set;
    std::bitset<kBlocksPerExtent> model;
    for (const auto& [action, place, amount] : history) {
      const BlockRange range = range_from(place, amount % (1 + action), kBlocksPerExtent);
      const bool adds = action % 2 == 0;
      set = adds ? set | BlockSet(range) : set - BlockSet(range);
      for (uint32_t block = range.first; block < range.end(); ++block) model[block] = adds;

      std::bitset<kBlocksPerExtent> listed;
      for (auto part = set.next_range(); part; part = set.next_range(part->end())) {
        ASSERT_TRUE(part->first == 0 || !model[part->first - 1]);
        for (uint32_t block = part->first; block < part->end(); ++block) listed.set(block);
      }
      ASSERT_EQ(listed, model);
      ASSERT_EQ(set.count(), model.count());
      ASSERT_TRUE(BlockSet(set.bitmap()) == set);
    }
  });
}

// One extent, of which the first blocks hold data: each is filled with the letter last written.
class ModelledExtent {
 public:
  static constexpr uint32_t kBlocks = 80;

  ModelledExtent() {
    must(disks_.unmount());
    const StoreSettings settings{kMiB, std::chrono::seconds(5)};
    store_ = must(disks_.run(Store::open(disks_.scheduler(), pair_, settings, 1)));
    must(disks_.run(store_->start_writing()));
    table_.emplace(*store_);
    ledger_.emplace(*store_, *table_);
    index_.emplace(disks_.scheduler(), *store_, *table_, interlock_);
    io_.emplace(disks_.scheduler(), *store_, *table_, *index_, interlock_);
    copier_.emplace(disks_.scheduler(), pair_, *store_, *table_, interlock_, *ledger_);
    id_ = must(table_->create(store_->try_admit(Intent::ordinary).value(), Tier::performance));
    ledger_->hold({id_, {0, kBlocks}});
    write({0, kBlocks}, 'a', Copies::performance);
  }
  ~ModelledExtent() { must(disks_.run(store_->close())); }

  void write(BlockRange blocks, char letter, Copies copies) {
    const Buffer data(blocks.bytes());
    std::memset(data.data(), letter, data.size());
    must(disks_.run(io_->write({id_, blocks}, data.bytes(), copies, Packing::unwanted)));
    letters_.replace(blocks.first, blocks.count, blocks.count, letter);
  }

  // Whichever step is possible on that device.
  void move(Tier tier, std::optional<BlockRange> to_fill) {
    if (table_->slot(id_, tier) == Slot::none) {
      must(disks_.run(store_->make_durable(store_->everything())));
      must(disks_.run(copier_->add_slot(id_, tier)));
    } else if (table_->validity(id_) != nullptr && to_fill) {
      must(disks_.run(copier_->fill(id_, tier, BlockSet(*to_fill))));
      EXPECT_TRUE(table_->valid_on(id_, tier).contains(BlockSet(*to_fill)));
    } else if (table_->validity(id_) != nullptr) {
      must(disks_.run(copier_->drop_slot(id_, tier)));
    }
  }

  // A read takes the preferred copy wherever that is valid, so this sees every valid subpage.
  void expect_every_valid_copy_to_be_current() {
    EXPECT_TRUE((table_->valid_on(id_, Tier::performance) |
                 table_->valid_on(id_, Tier::capacity)) == BlockSet::all());
    for (const Tier tier : kTiers) {
      must(disks_.run(io_->read({id_, {0, kBlocks}}, seen_.bytes(), tier)));
      std::string letters;
      for (uint32_t block = 0; block < kBlocks; ++block) {
        letters += format::as_text(seen_.bytes())[block * kBlockBytes];
      }
      EXPECT_EQ(letters, letters_);
    }
  }

 private:
  SimVolume disks_;
  DevicePair pair_{disks_.scheduler(), disks_.devices()};
  Interlock interlock_{disks_.scheduler()};
  std::unique_ptr<Store> store_;
  std::optional<ExtentTable> table_;
  std::optional<BlockLedger> ledger_;
  std::optional<PackIndex> index_;
  std::optional<ExtentIo> io_;
  std::optional<Copier> copier_;
  ExtentId id_{};
  std::string letters_ = std::string(kBlocks, '\0');
  Buffer seen_{kBlocks * kBlockBytes};
};

TEST(Subpages, AreValidSomewhereAndCurrentWhereverTheyAreValid) {
  for_all_histories([](const History& history) {
    ModelledExtent extent;
    for (const auto& [action, place, amount] : history) {
      const BlockRange blocks = range_from(place, amount, ModelledExtent::kBlocks);
      if (action < 140) {
        extent.write(blocks, static_cast<char>('a' + amount % 26), static_cast<Copies>(action % 3));
      } else {
        extent.move(kTiers[action % 2], action < 230 ? std::optional(blocks) : std::nullopt);
      }
      extent.expect_every_valid_copy_to_be_current();
    }
  });
}

}  // namespace
}  // namespace mostfs::testing
