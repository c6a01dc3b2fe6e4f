// Finds out whether displacing data pays, by watching a sample of what came in and of what went
// out.
//
// Under uniform access, some blocks always look hotter than others by chance. No rule can tell that
// from one block's history, but it shows here: the losers are used just as much as the winners.
#pragma once

#include <deque>
#include <set>

#include "extent/block_set.h"

namespace mostfs {

class SwapAudit {
 public:
  // `scale` is how many subpages the performance device can hold.
  void note_winners(ExtentId extent, const BlockSet& subpages, uint64_t scale) {
    winners_.add(extent, subpages, scale);
  }
  void note_losers(ExtentId extent, const BlockSet& subpages, uint64_t scale) {
    losers_.add(extent, subpages, scale);
  }
  void note_use(const ExtentRange& range);

  // How many more uses than usual a candidate needs. It rises while swaps gain nothing.
  uint8_t caution() const { return caution_; }

 private:
  // Every so many of the latest subpages on one side.
  class Sample {
   public:
    void add(ExtentId extent, const BlockSet& subpages, uint64_t scale);
    // Whether much has been added since this last said so.
    bool take_renewal();
    uint32_t count_in(const ExtentRange& range) const;
    double size() const { return static_cast<double>(order_.size()); }

   private:
    std::deque<uint64_t> order_;
    std::multiset<uint64_t> members_;
    uint64_t passed_over_ = 0;
    size_t added_ = 0;
  };

  void give_verdict();

  Sample winners_;
  Sample losers_;
  double gains_ = 0;   // The recent uses of winners.
  double losses_ = 0;  // The recent uses of losers.
  // These count the subpages that were used between two losses.
  double usual_stretch_ = 0;
  double stretch_ = 0;
  uint8_t caution_ = 0;
};

}  // namespace mostfs
