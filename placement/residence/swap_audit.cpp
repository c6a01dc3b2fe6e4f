#include "placement/residence/swap_audit.h"

namespace mostfs {
namespace {

// A sample has this many subpages, and stands for a quarter of the performance device.
constexpr size_t kSampleSubpages = 1024;
// A verdict needs this many losses, and old evidence is halved at this many gains and losses.
constexpr double kLeastLosses = 32;
constexpr double kMostEvidence = 1024;
// Swaps are futile while neither side is used this many times as much as the other.
constexpr double kClearAdvantage = 1.4;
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
  } else if (losses_ >= kLeastLosses && stretch_ > kStretchOfANewLoad * usual_stretch_) {
    gains_ = losses_ = 0;
  }
  if (gains_ + losses_ > kMostEvidence) {
    gains_ /= 2;
    losses_ /= 2;
  }
}

// If the losers are used far more, interest has returned to them, and swapping back pays.
bool SwapAudit::finds_swaps_futile() const {
  if (losses_ < kLeastLosses || winners_.size() == 0) return false;
  const double advantage = (gains_ / winners_.size()) / (losses_ / losers_.size());
  return advantage < kClearAdvantage && advantage > 1 / kClearAdvantage;
}

void SwapAudit::Sample::add(ExtentId extent, const BlockSet& subpages, uint64_t scale) {
  const uint64_t stride = scale / 4 / kSampleSubpages;
  for (const BlockRange& range : subpages.ranges()) {
    for (uint32_t subpage = range.first; subpage < range.end(); ++subpage) {
      if (passed_over_++ < stride) continue;
      passed_over_ = 0;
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
