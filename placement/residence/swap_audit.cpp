#include "placement/residence/swap_audit.h"

#include <utility>

namespace mostfs {
namespace {

// A sample has this many subpages, and stands for a quarter of the performance device.
constexpr size_t kSampleSubpages = 1024;
// A verdict is given after this many gains and losses.
constexpr double kEvidence = 512;
// Swaps are futile if the winners are not used this many times as much as the losers.
constexpr double kWorthwhileAdvantage = 1.25;
// If either side is used this many times as much, caution has been too great.
constexpr double kGreatAdvantage = 2;
// If losses stay away for this many times as long as usual, the load is another one.
constexpr double kStretchOfANewLoad = 24;

uint64_t number_of(ExtentId extent, uint32_t subpage) {
  return uint64_t{raw(extent)} * kBlocksPerExtent + subpage;
}

}  // namespace

void SwapAudit::note_use(const ExtentRange& range) {
  const uint32_t lost = losers_.count_in(range);
  gains_ += winners_.count_in(range);
  losses_ += lost;
  stretch_ += range.blocks.count;
  if (lost > 0) {
    usual_stretch_ += (std::exchange(stretch_, 0) - usual_stretch_) / 16;
  } else if (caution_ > 0 && stretch_ > kStretchOfANewLoad * usual_stretch_) {
    caution_ = 0;
    gains_ = losses_ = 0;
  }
  if (gains_ + losses_ >= kEvidence) give_verdict();
}

// If the losers are used far more, interest has returned to them, and swapping back pays. The same
// winners are not held against the policy twice.
void SwapAudit::give_verdict() {
  const double winners_rate = std::exchange(gains_, 0) * losers_.size();
  const double losers_rate = std::exchange(losses_, 0) * winners_.size();
  if (losers_rate > kGreatAdvantage * winners_rate) {
    caution_ = 0;
  } else if (winners_.take_renewal()) {
    if (winners_rate < kWorthwhileAdvantage * losers_rate && caution_ < UINT8_MAX / 2)
      caution_ = 2 * caution_ + 1;
    if (winners_rate > kGreatAdvantage * losers_rate) caution_ /= 2;
  }
}

bool SwapAudit::Sample::take_renewal() {
  if (added_ < kSampleSubpages / 8) return false;
  added_ = 0;
  return true;
}

void SwapAudit::Sample::add(ExtentId extent, const BlockSet& subpages, uint64_t scale) {
  const uint64_t stride = scale / 4 / kSampleSubpages;
  for (const BlockRange& range : subpages.ranges()) {
    for (uint32_t subpage = range.first; subpage < range.end(); ++subpage) {
      if (passed_over_++ < stride) continue;
      passed_over_ = 0;
      ++added_;
      order_.push_back(*members_.insert(number_of(extent, subpage)));
    }
  }
  for (; order_.size() > kSampleSubpages; order_.pop_front())
    members_.erase(members_.find(order_.front()));
}

uint32_t SwapAudit::Sample::count_in(const ExtentRange& range) const {
  const uint64_t end = number_of(range.extent, range.blocks.end());
  uint32_t count = 0;
  for (auto member = members_.lower_bound(end - range.blocks.count);
       member != members_.end() && *member < end; ++member) {
    ++count;
  }
  return count;
}

}  // namespace mostfs
