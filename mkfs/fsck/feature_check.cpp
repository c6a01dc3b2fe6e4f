#include "mkfs/fsck/feature_check.h"

#include "extent/format/features.h"

namespace mostfs {

Status check_features_are_known(const Superblock& superblock) {
  const uint64_t read_only = format::unknown_features(superblock, &Superblock::read_only_features);
  const uint64_t compatible =
      format::unknown_features(superblock, &Superblock::compatible_features);
  if (read_only == 0 && compatible == 0) return success();
  return Error(Errc::unsupported,
               fmt::format("{} feature {:#x} is unknown to this build, which cannot check it",
                           read_only != 0 ? "read-only" : "compatible",
                           read_only != 0 ? read_only : compatible));
}

Task<Status> add_missing_features(Draft& draft, const Census& census, Superblock& superblock,
                                  Problems& problems) {
  const auto require = [&](const format::Feature& feature) {
    if (feature.is_in(superblock)) return;
    problems.add(Fault::feature_bit, "the volume uses the feature {}, but does not say so",
                 feature.name);
    feature.add_to(superblock);
  };
  if (census.has_inode_flags) require(format::kInodeFlagsFeature);

  KindSet undeclared = 0;
  for (const format::Feature& feature : format::kFeatures) {
    if (feature.kind && !feature.is_in(superblock)) undeclared |= kind_bit(*feature.kind);
  }
  const Draft::Visitor visit = [&](const Record& record) {
    for (const format::Feature& feature : format::kFeatures) {
      if (feature.kind == record.key.kind) require(feature);
    }
  };
  const ShareDone too_quick_to_show = [](double) {};
  co_return co_await draft.scan(undeclared, visit, too_quick_to_show);
}

}  // namespace mostfs
