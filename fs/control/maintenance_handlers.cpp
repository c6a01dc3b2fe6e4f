#include "fs/control/maintenance_handlers.h"

#include <fmt/core.h>

#include "fs/control/protocol.h"
#include "fs/maintenance/maintenance.h"
#include "fs/maintenance/pin_names.h"
#include "fs/options/quantities.h"
#include "fs/volume.h"

namespace mostfs {
namespace {

// A file takes four keys, and four numbers of up to 20 digits.
constexpr size_t kFaultyFilesPerReply = (kControlBytes - 256) / 128;

Result<Tier> tier_argument(const Json& argument) {
  for (const Tier tier : kTiers) {
    if (argument.text() == name(tier)) return tier;
  }
  return Error(Errc::invalid,
               fmt::format("'{}' is neither performance nor capacity", argument.text()));
}

Result<int> descriptor_argument(const Json& argument) {
  const Result<uint64_t> number = parse_count(argument.text());
  if (number.ok() && std::in_range<int>(*number)) return static_cast<int>(*number);
  return Error(Errc::invalid,
               "the request does not show that you may overwrite the new device; use the mostfs "
               "command of the daemon's version, " MOSTFS_VERSION);
}

Json job_number(Volume& volume) {
  return Json::object().add("number", volume.maintenance().jobs.status().number);
}

}  // namespace

Task<Result<Json>> answer_pin(ControlCall call) {
  const std::optional<Pin> pin = pin_named(call.arguments["pin"].text());
  if (!pin) co_return Error(Errc::invalid, "a pin is performance, capacity or auto");
  CO_TRY(co_await call.volume.maintenance().pins.set(call.inode, *pin));
  co_return Json::object();
}

Task<Result<Json>> answer_move(ControlCall call) {
  CO_TRY_ASSIGN(const Tier tier, tier_argument(call.arguments["to"]));
  CO_TRY_ASSIGN(const uint64_t block, parse_count(call.arguments["block"].text()));
  if (!call.volume.store().is_writable()) co_return Errc::read_only;
  CO_TRY_ASSIGN(const std::optional<uint64_t> next,
                co_await call.volume.maintenance().relocator.step(call.inode, block, tier));
  Json reply = Json::object();
  if (next) reply.add("block", *next);
  co_return reply;
}

Task<Result<Json>> answer_scrub(ControlCall call) {
  CO_TRY(call.volume.maintenance().jobs.start_scrub());
  co_return job_number(call.volume);
}

Task<Result<Json>> answer_replace(ControlCall call) {
  CO_TRY_ASSIGN(const Tier tier, tier_argument(call.arguments["tier"]));
  ReplaceRequest request{tier, call.arguments["path"].text(), call.arguments["force"].is_text()};
  if (!request.path.starts_with('/') || request.path.find('\0') != std::string::npos) {
    co_return Error(Errc::invalid, "the new device needs an absolute path");
  }
  CO_TRY_ASSIGN(const int descriptor, descriptor_argument(call.arguments["descriptor"]));
  CO_TRY_ASSIGN(const UniqueFd proof,
                co_await call.requester.prove_writable_file(request.path, descriptor));
  request.proof = proof.get();
  CO_TRY(co_await call.volume.maintenance().jobs.start_replace(request));
  co_return job_number(call.volume);
}

Task<Result<Json>> answer_cancel(ControlCall call) {
  CO_TRY(co_await call.volume.maintenance().jobs.cancel(call.arguments["job"].text()));
  co_return Json::object();
}

Task<Result<Json>> answer_faults(ControlCall call) {
  CO_TRY_ASSIGN(const uint64_t after, parse_count(call.arguments["after"].text()));
  const auto& found = call.volume.maintenance().jobs.findings().files;
  Json files = Json::array();
  for (auto file = found.upper_bound(InodeId{after});
       file != found.end() && files.children().size() < kFaultyFilesPerReply; ++file) {
    files.append(Json::object()
                     .add("inode", raw(file->first))
                     .add("lost", file->second.lost)
                     .add("differing", file->second.differing)
                     .add("bad_copies", file->second.bad_copies));
  }
  co_return Json::object().add("files", std::move(files));
}

Task<Result<Json>> answer_grow(ControlCall call) {
  CO_TRY_ASSIGN(const PerTier<uint64_t> gained, co_await call.volume.maintenance().jobs.grow());
  Json reply = Json::object();
  for (const Tier tier : kTiers) reply.add(name(tier), gained[tier]);
  co_return reply;
}

}  // namespace mostfs
