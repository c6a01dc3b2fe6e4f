#include "fs/control/hot_handlers.h"

#include <charconv>

#include "fs/control/protocol.h"
#include "fs/control/reports.h"
#include "fs/maintenance/pin_names.h"
#include "fs/volume.h"

namespace mostfs {
namespace {

// In JSON a byte of a name takes up to six, and the rest of an entry less than six times 16.
constexpr size_t kListedEntryBytes = 16;
constexpr size_t kListingBytes = (kControlBytes - 256) / 6;

// An inode number takes up to 20 digits and a comma.
constexpr size_t kInodesPerReply = (kControlBytes - 256) / 21;

// A cookie needs all of its 63 bits, and parse_count() would round it.
Result<uint64_t> parse_listing_cookie(const std::string& text) {
  int64_t cookie = 0;
  const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), cookie);
  if (error != std::errc() || end != text.data() + text.size() || cookie < 0) {
    return Error(Errc::invalid, "the cookie must be 0, or that of an earlier reply");
  }
  return static_cast<uint64_t>(cookie);
}

}  // namespace

Task<Result<Json>> answer_heat(ControlCall call) {
  const std::optional<FileHeat> heat = call.volume.heat_of(call.inode);
  if (!heat) co_return Json::object();
  CO_TRY_ASSIGN(const Inode inode, co_await call.volume.attributes().get(call.inode));
  CO_TRY_ASSIGN(const Whereabouts whereabouts, co_await call.volume.where(call.inode));
  Json reply = Json::object();
  reply.add("heat", to_json(*heat)).add("where", to_json(whereabouts));
  reply.add("pin", std::string(name(inode.pin())));
  co_return reply;
}

Task<Result<Json>> answer_list(ControlCall call) {
  CO_TRY_ASSIGN(uint64_t cookie, parse_listing_cookie(call.arguments["cookie"].text()));
  const ListingRequest request{.cookie = cookie,
                               .bytes = kListingBytes,
                               .entry_bytes = kListedEntryBytes,
                               .record_access = false};
  CO_TRY_ASSIGN(const auto listing, co_await call.volume.names().list(call.inode, request));
  Json entries = Json::array();
  for (const ListedEntry& listed : listing) {
    entries.append(Json::object()
                       .add("name", listed.name)
                       .add("inode", uint64_t{raw(listed.id)})
                       .add("type", uint64_t{listed.type}));
    cookie = listed.cookie;
  }
  Json reply = Json::object();
  reply.add("entries", std::move(entries)).add("cookie", cookie);
  co_return reply;
}

Task<Result<Json>> answer_busiest(ControlCall call) {
  const std::vector<InodeId> files = call.volume.busiest_files();
  Json inodes = Json::array();
  for (size_t i = 0; i < std::min(files.size(), kInodesPerReply); ++i)
    inodes.append(uint64_t{raw(files[i])});
  Json reply = Json::object();
  reply.add("inodes", std::move(inodes)).add("complete", files.size() <= kInodesPerReply);
  co_return reply;
}

}  // namespace mostfs
