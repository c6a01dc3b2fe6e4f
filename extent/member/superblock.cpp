#include "extent/member/superblock.h"

#include <fmt/core.h>

#include <algorithm>

#include "extent/format/codec.h"
#include "extent/format/features.h"

namespace mostfs {
namespace {

// This is far beyond any real count, and far from overflowing.
constexpr uint64_t kMaxCounter = uint64_t{1} << 62;

uint64_t checksum_of(const Superblock& superblock) {
  return format::checksum(format::encode(superblock).substr(offsetof(Superblock, version)));
}

bool has_sound_geometry(const Superblock& superblock) {
  const uint64_t journal_bytes = superblock.journal_blocks * kBlockBytes;
  const auto fits = [&](Tier tier) {
    const uint64_t slots = superblock.slot_counts[raw(tier)];
    return slots * kExtentBytes >= format::kMinDeviceBytes &&
           slots * kExtentBytes <= format::kMaxDeviceBytes &&
           slots > raw(first_usable_slot(superblock, tier));
  };
  return superblock.tier < kTiers.size() && journal_bytes >= format::kMinJournalBytes &&
         journal_bytes <= format::kMaxJournalBytes &&
         superblock.journal_tail_block < superblock.journal_blocks &&
         superblock.generation < kMaxCounter && superblock.journal_tail_sequence < kMaxCounter &&
         std::ranges::all_of(kTiers, fits);
}

constexpr const char* kUseNewerBuild =
    "install the release of mostfs that last wrote it, or a later one";

// Returns the error for two members of which `old` has missed a replacement that `current` counts.
Error from_before_replacement(const Superblock& old, std::string_view old_path,
                              const Superblock& current, std::string_view current_path) {
  const bool was_replaced = old.replacements[old.tier] < current.replacements[old.tier];
  const std::string cause =
      fmt::format("{0} and {1} are from before and after a `mostfs replace`: {0} is {2}", old_path,
                  current_path, was_replaced ? "the device that was replaced" : "an old copy");
  return Error(Errc::stale, cause)
      .with_next_step(fmt::format("use {} with the volume's present {} device", current_path,
                                  name(tier_of(old))));
}

Result<Superblock> parse_superblock(std::string_view block) {
  const auto superblock = format::take<Superblock>(block);
  if (!superblock || superblock->magic != format::kSuperblockMagic) {
    return Error(Errc::not_found, "not a mostfs device");
  }
  if (superblock->checksum != checksum_of(*superblock)) {
    return Error(Errc::corrupt, "its superblock fails its checksum");
  }
  if (superblock->version != format::kVersion) {
    return Error(Errc::unsupported,
                 fmt::format("format version {} is unknown; this build reads version {}",
                             superblock->version.value(), format::kVersion))
        .with_next_step(kUseNewerBuild);
  }
  const uint64_t unknown =
      format::unknown_features(*superblock, &Superblock::incompatible_features);
  if (unknown != 0) {
    return Error(Errc::unsupported,
                 fmt::format("incompatible feature {:#x} is unknown to this build", unknown))
        .with_next_step(kUseNewerBuild);
  }
  if (!has_sound_geometry(*superblock)) {
    return Error(Errc::corrupt, "its superblock describes an impossible volume");
  }
  return *superblock;
}

}  // namespace

void seal(Superblock& superblock) {
  superblock.checksum = checksum_of(superblock);
}

Result<Superblock> newest_superblock(std::span<const std::string_view> blocks) {
  Result<Superblock> best = parse_superblock({});
  for (const std::string_view block : blocks) {
    Result<Superblock> copy = parse_superblock(block);
    if (copy.ok()) {
      if (!best.ok() || copy->generation > best->generation) best = copy;
    } else if (copy.error().code() == Errc::unsupported) {
      return copy;  // The other copy may be from before a newer build changed the volume.
    } else if (!best.ok() && copy.error().code() == Errc::corrupt) {
      best = copy;
    }
  }
  return best;
}

Status check_partners(const Superblock& one, std::string_view one_path, const Superblock& another,
                      std::string_view another_path) {
  if (one.uuid != another.uuid) {
    return Error(Errc::invalid,
                 fmt::format("{} belongs to another volume than {}", another_path, one_path))
        .with_next_step("name two members of one volume, whose UUID `mostfs inspect` shows");
  }
  if (one.tier == another.tier) {
    return Error(Errc::invalid, fmt::format("{} and {} are both the volume's {} device", one_path,
                                            another_path, name(tier_of(one))))
        .with_next_step(
            fmt::format("name its {} device in place of one of them", name(other(tier_of(one)))));
  }
  if (one.replacements != another.replacements) {
    return one.replacements < another.replacements
               ? from_before_replacement(one, one_path, another, another_path)
               : from_before_replacement(another, another_path, one, one_path);
  }
  if (one.generation < another.generation) {
    return check_partners(another, another_path, one, one_path);
  }
  // A power cut can leave one device a generation behind, and no more.
  const uint64_t lead = one.generation - another.generation;
  if (lead > 1) {
    return Error(Errc::stale, fmt::format("{} is an old copy: it is at generation {}, and {} at {}",
                                          another_path, another.generation.value(), one_path,
                                          one.generation.value()))
        .with_next_step(
            "use the device that it was copied from, or copies of both members that were made "
            "together");
  }
  if ((lead == 0 ? one.stamp : one.previous_stamp) != another.stamp) {
    return Error(Errc::stale, fmt::format("{} and {} come from different copies of the volume",
                                          one_path, another_path))
        .with_next_step("use both members of the same copy");
  }
  return success();
}

Status check_role(const Superblock& own, Tier tier, std::string_view path) {
  if (tier_of(own) == tier) return success();
  return Error(Errc::invalid, fmt::format("{} is not the volume's {} device", path, name(tier)));
}

Status check_size(const Superblock& superblock, Tier tier, std::string_view path,
                  uint64_t size_bytes) {
  const uint64_t needed_bytes = member_bytes(superblock, tier);
  if (size_bytes >= needed_bytes) return success();
  return Error(Errc::invalid, fmt::format("{} is cut short: it has {} of the volume's {} bytes",
                                          path, size_bytes, needed_bytes))
      .with_next_step("copy it again in full, or give the partition its former size");
}

std::string label_of(const Superblock& superblock) {
  return {superblock.label.begin(), std::ranges::find(superblock.label, '\0')};
}

std::string uuid_of(const Superblock& superblock) {
  std::string text;
  for (size_t i = 0; i < superblock.uuid.size(); ++i) {
    if (i == 4 || i == 6 || i == 8 || i == 10) text += '-';
    text += fmt::format("{:02x}", superblock.uuid[i]);
  }
  return text;
}

Slot first_usable_slot(const Superblock& superblock, Tier tier) {
  const uint64_t journal_bytes =
      tier == Tier::performance ? superblock.journal_blocks * kBlockBytes : 0;
  return Slot{
      static_cast<uint32_t>(divide_up(raw(format::kJournalStart) + journal_bytes, kExtentBytes))};
}

}  // namespace mostfs
