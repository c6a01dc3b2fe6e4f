#include "fs/options/table.h"

#include <algorithm>

#include "tuner/policies.h"

// NOLINTNEXTLINE(bugprone-macro-parentheses): the argument is a path of members.
#define MEMBER(path) (+[](Options& options) -> auto& { return options.path; })

namespace mostfs {

const std::vector<OptionRow>& option_table() {
  using namespace std::chrono_literals;
  using enum Changes;
  static const std::vector<OptionRow> table = {
      {"policy", live, name_value(MEMBER(volume.placement.policy), policy_names()),
       "How data is placed and requests are routed."},
      {"balance", live, name_value(MEMBER(volume.placement.balance), balance_names()),
       "What the policy `most` aims for."},
      {"offload_max", live, share_value(MEMBER(volume.placement.offload_max)),
       "The highest offload ratio. Lower it to protect tail latency."},
      {"mirror_max", live, amount_value(MEMBER(volume.placement.mirror_max), kExtentBytes),
       "The largest mirrored class. A percentage is of both devices together."},
      {"migrate_rate", live,
       rate_value(MEMBER(volume.placement.migrate_bytes_per_second), 64 * kKiB),
       "The limit on background copying. 0 stops all optional migration and compaction."},
      {"migrate_daily", live,
       automatic_size_value(MEMBER(volume.placement.migrate_daily_bytes), kExtentBytes),
       "The most that optional migration and compaction write in a day. `auto` is the size of the "
       "performance "
       "device, and at least 64G."},
      {"cleaning", live,
       enum_value(MEMBER(volume.placement.cleaning), {"selective", "full", "none"}),
       "Which mirrored extents have their stale subpages brought up to date."},
      {"subpages", at_mount, switch_value(MEMBER(volume.placement.subpages)),
       "Track validity for each 4 KiB. Turn it off only to measure what it gains."},
      {"sharing", live,
       enum_value(MEMBER(volume.placement.sharing),
                  {"off", "limit", "proportional", "qos", "fair"}),
       "How the devices are shared among tenants."},
      {"capacity_share", live, share_value(MEMBER(volume.placement.capacity_share)),
       "The capacity device's share: of new data under `striping`, of requests under `batman`."},
      {"colloid", live, enum_value(MEMBER(volume.placement.colloid), {"plain", "+", "++"}),
       "The variant of `colloid`."},
      {"write_mode", live,
       enum_value(MEMBER(volume.placement.write_mode), {"back", "through", "around"}),
       "How `caching`, `orthus` and `netcas` write."},
      {"orthus_target", live,
       enum_value(MEMBER(volume.placement.orthus_target), {"throughput", "latency", "p99"}),
       "What `orthus` optimises."},
      {"profile", at_mount, path_value(MEMBER(volume.placement.profile_path)),
       "The JSON of `mostfs profile`, by which `netcas` splits reads."},

      {"device", at_mount, path_value(MEMBER(device)),
       "The other member of the pair. Without it, that is found by its superblock."},
      {"device_wait", at_mount, time_value(MEMBER(device_wait), 0s, 1h),
       "How long to wait for the members to appear."},
      {"degraded", at_mount, switch_value(MEMBER(degraded)),
       "Mount even if the other member cannot be had. It needs `ro`."},
      {"discard", at_mount, switch_value(MEMBER(volume.discard)),
       "Discard slots in the background when they become free."},
      {"foreground", at_mount, switch_value(MEMBER(foreground)),
       "Do not detach, and log to standard error."},
      {"threads", at_mount, count_value(MEMBER(threads), 1, 64),
       "Event loops that serve requests."},
      {"parallel_direct", at_mount, switch_value(MEMBER(parallel_direct)),
       "Let synchronous O_DIRECT writes to one file overlap. Its times then lag."},
      {"writeback", at_mount, switch_value(MEMBER(writeback)),
       "Let the kernel cache writes. Without that, small writes are slow, and each gets its own "
       "error."},
      {"cache_size", at_mount, memory_value(MEMBER(volume.cache_bytes), kMiB, 1024 * kGiB),
       "Memory for cached metadata."},
      {"commit", live, time_value(MEMBER(volume.commit_interval), 10ms, 1h),
       "The longest that a change waits to become durable without fsync."},

      {"ro", at_mount, switch_value(MEMBER(volume.read_only)), "Write nothing to the devices."},
      {"remount", at_mount, switch_value(MEMBER(remount)),
       "Change the options of a mounted volume."},
      {"allow_other", at_mount, switch_value(MEMBER(allow_other)),
       "Let in other users than the one who mounts. On if that is root."},
      {"atime", live, enum_value(MEMBER(volume.atime), {"relative", "never", "always"}),
       "When reading updates the access time."},
      {"diratime", at_mount, switch_value(MEMBER(volume.diratime)),
       "Update the access times of directories too."},
      {"suid", at_mount, switch_value(MEMBER(suid)), "Honour set-user-ID and set-group-ID bits."},
      {"dev", at_mount, switch_value(MEMBER(dev)), "Let device files be opened."},
      {"exec", at_mount, switch_value(MEMBER(exec)), "Let programs be run."},
      {"symfollow", at_mount, switch_value(MEMBER(symfollow)), "Follow symbolic links."},
      {"sync", at_mount, switch_value(MEMBER(sync)), "Make every write synchronous."},
      {"dirsync", at_mount, switch_value(MEMBER(volume.dirsync)),
       "Make every change to a directory synchronous."},
  };
  return table;
}

const std::vector<Shorthand>& option_shorthands() {
  static const std::vector<Shorthand> shorthands = {
      {"rw", "ro", "off"},
      {"atime", "atime", "relative"},
      {"relatime", "atime", "relative"},
      {"nostrictatime", "atime", "relative"},
      {"noatime", "atime", "never"},
      {"strictatime", "atime", "always"},
      {"norelatime", "atime", "always"},
      {"nodiratime", "diratime", "off"},
      {"nosuid", "suid", "off"},
      {"nodev", "dev", "off"},
      {"noexec", "exec", "off"},
      {"nosymfollow", "symfollow", "off"},
      {"nodiscard", "discard", "off"},
      {"async", "sync", "off"},
  };
  return shorthands;
}

const std::vector<std::string_view>& ignored_options() {
  static const std::vector<std::string_view> names = {
      // These are meant for mount(8) and systemd.
      "defaults", "auto", "noauto", "nofail", "_netdev", "user", "nouser", "users", "owner",
      "noowner", "group", "nogroup", "comment", "helper", "uhelper", "x-*", "X-*",
      // These ask for what is always so, or are only hints.
      "acl", "user_xattr", "default_permissions", "nomand", "lazytime", "nolazytime", "iversion",
      "noiversion", "silent", "loud",
      // mount(8) copies these from the mount table into a remount.
      "user_id", "group_id", "blksize", "seclabel"};
  return names;
}

const OptionRow* find_option(std::string_view name) {
  const auto found = std::ranges::find(option_table(), name, &OptionRow::name);
  return found == option_table().end() ? nullptr : &*found;
}

}  // namespace mostfs

#undef MEMBER
