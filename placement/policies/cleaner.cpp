#include "placement/policies/cleaner.h"

namespace mostfs {
namespace {

using Cleaning = PlacementSettings::Cleaning;

// Cleaning a subpage costs a read and a write, and pays only through the reads that can then be
// balanced before it is written again.
constexpr uint32_t kCleaningRewriteDistance = 32;

constexpr double kNoOffloading = 0.01;

}  // namespace

void Cleaner::note_read(const ExtentRange& range, Tier routed_to) {
  const BlockSet& valid = (*state_.table.validity(range.extent))[routed_to];
  if (!valid.contains(BlockSet(range.blocks)) && is_worth_cleaning(range.extent, routed_to)) {
    candidates_.emplace(range.extent, routed_to);
  }
}

void Cleaner::note_write(ExtentId extent) {
  if (state_.settings.cleaning != Cleaning::full) return;
  for (const Tier tier : kTiers) candidates_.emplace(extent, tier);
}

// Candidates take turns, so that an extent that keeps coming back cannot starve the others.
std::optional<Move> Cleaner::next_move() {
  while (!candidates_.empty()) {
    auto next = candidates_.upper_bound(last_cleaned_);
    if (next == candidates_.end()) next = candidates_.begin();
    last_cleaned_ = candidates_.extract(next).value();

    const auto [extent, tier] = last_cleaned_;
    const Validity* const validity = state_.table.validity(extent);
    if (validity != nullptr && (*validity)[tier] != BlockSet::all() &&
        is_worth_cleaning(extent, tier)) {
      return Move{Move::Purpose::clean, extent, tier, BlockSet::all()};
    }
  }
  return std::nullopt;
}

bool Cleaner::is_worth_cleaning(ExtentId extent, Tier tier) const {
  if (state_.settings.cleaning != Cleaning::selective) {
    return state_.settings.cleaning == Cleaning::full;
  }
  const Heat heat = state_.heat.of(extent);
  // While nothing is offloaded, no write can invalidate the performance device's copy again.
  const Guidance& guidance = state_.guidance;
  const bool stays_clean = tier == Tier::performance && guidance.offload_ratio < kNoOffloading &&
                           guidance.migration == Migration::to_performance;
  return heat.is_hot() && (stays_clean || heat.has_rewrite_distance(kCleaningRewriteDistance));
}

}  // namespace mostfs
