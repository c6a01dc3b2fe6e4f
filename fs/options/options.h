// What a user can choose about a mount, from `-o`, a JSON file or `mostfs set`. The options
// themselves are defined in table.cpp.
#pragma once

#include <chrono>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "extent/runtime/result.h"
#include "fs/volume_settings.h"

namespace mostfs {

// The initial values are the defaults.
struct Options {
  VolumeSettings volume;  // It includes `ro` and the atime mode.

  std::string device;  // The other member. If it is empty, that is searched for.
  Duration device_wait = std::chrono::seconds(5);
  bool foreground = false;
  bool degraded = false;
  unsigned threads = 1;
  bool parallel_direct = true;
  bool writeback = true;
  bool allow_other = false;
  bool remount = false;
  bool sloppy = false;  // From `mount -s`: unknown options are ignored.

  // The flags that the kernel enforces for any file system.
  bool suid = true;
  bool dev = true;
  bool exec = true;
  bool symfollow = true;
  bool sync = false;
};

// Applies "key=value,flag,..." to `base`. Files named by `config=` are read first, wherever they
// stand in the list; after that the last mention of an option wins. A comma that is inside double
// quotes or follows a backslash is part of a value. Options meant for mount(8) or systemd are
// ignored.
Result<Options> parse_mount_options(std::string_view comma_list, Options base = {});

// Changes an option that may change while mounted. After an error, `options` is as it was.
Status set_live_option(Options& options, std::string_view key, std::string_view value);

// The name and value of each option that may change while mounted, as set_live_option() takes them.
std::vector<std::pair<std::string, std::string>> live_option_values(const Options& options);

// The options and what they take, as indented lines for --help.
std::string options_help();
std::string live_options_help();

}  // namespace mostfs
