#include "fs/maintenance/salvage.h"

#include <ctime>

namespace mostfs {
namespace {

std::string checkpoint_time(const Superblock& superblock) {
  const time_t seconds = superblock.checkpoint_seconds;
  std::tm fields{};
  std::string text(64, '\0');
  if (seconds == 0 || ::gmtime_r(&seconds, &fields) == nullptr) return "its formatting";
  text.resize(std::strftime(text.data(), text.size(), "%F %T UTC", &fields));
  return text;
}

}  // namespace

std::optional<std::string> describe_degradation(Store& store) {
  if (store.devices().is_missing(Tier::capacity)) {
    return "the capacity device is missing, and its data reads as EIO; the view has every change "
           "that was committed";
  }
  if (!store.devices().is_missing(Tier::performance)) return std::nullopt;
  const std::string text =
      "the performance device is missing, and its data reads as EIO; the view is of " +
      checkpoint_time(store.superblock());
  if ((store.superblock().state & format::kStateInUse) == 0)
    return text + ", when the volume was unmounted";
  return text +
         ", and later changes are lost; a file that was changed, moved or deleted since then may "
         "show another file's data";
}

}  // namespace mostfs
