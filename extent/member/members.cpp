#include "extent/member/members.h"

#include <fmt/core.h>

#include <thread>

#include "extent/member/discovery.h"
#include "extent/member/identify.h"
#include "extent/member/signatures.h"
#include "extent/runtime/log.h"

namespace mostfs {
namespace {

constexpr Duration kLateMemberInterval = std::chrono::milliseconds(200);

struct OpenMember {
  std::unique_ptr<FileDevice> device;
  Superblock superblock;
};

// Repeats `attempt` for as long as something is not found, up to the deadline.
template <class Attempt>
auto await_arrival(TimePoint deadline, const Attempt& attempt) {
  for (;;) {
    auto result = attempt();
    const bool missing = !result.ok() && result.error().code() == Errc::not_found;
    if (!missing || std::chrono::steady_clock::now() >= deadline) return result;
    std::this_thread::sleep_for(kLateMemberInterval);
  }
}

Result<OpenMember> open_member(const std::string& path, Access access, TimePoint deadline) {
  TRY_ASSIGN(auto device, await_arrival(deadline, [&] { return open_device(path, access); }));
  TRY_ASSIGN(const Superblock superblock, identify(*device));
  TRY(check_size(superblock, tier_of(superblock), path, device->size_bytes()));
  if (access == Access::read_write)
    TRY(check_not_reformatted(*device, superblock, tier_of(superblock)));
  return OpenMember{std::move(device), superblock};
}

Result<std::string> choose_partner(const MemberRequest& request, const Superblock& superblock,
                                   TimePoint deadline) {
  if (!request.partner.empty()) return request.partner;
  return await_arrival(
      deadline, [&] { return find_partner(request.device, superblock, request.node_directory); });
}

Result<OpenMember> open_partner(const MemberRequest& request, const Superblock& first,
                                TimePoint deadline) {
  TRY_ASSIGN(const std::string partner, choose_partner(request, first, deadline));
  TRY_ASSIGN(OpenMember second, open_member(partner, request.access, deadline));
  TRY(check_partners(first, request.device, second.superblock, partner));
  return second;
}

// The first member is sound, so what it has can be read even if the partner is lost.
Error with_step_for_partner(const Error& error, const std::string& first) {
  if (!suggests_lost_device(error)) return error;
  return error.with_next_step(
      fmt::format("connect the other member, or name it, which a mount does with -o device=PATH; "
                  "if it is lost, "
                  "`mount.mostfs {} DIR -o degraded,ro` reads what is left",
                  first));
}

}  // namespace

bool suggests_lost_device(const Error& error) {
  const int number = static_cast<int>(error.code());
  return number == ENOENT || number == EIO || number == ENXIO || number == ENODEV ||
         number == ENOMEDIUM;
}

Result<Members> open_members(const MemberRequest& request) {
  if (is_same_device(request.device, request.partner)) {
    return Error(Errc::invalid,
                 fmt::format("{} and {} are the same device", request.device, request.partner))
        .with_next_step("name the volume's other member in place of one of them");
  }
  // The first device is locked before the search, so that no daemon is changing its superblocks.
  const TimePoint deadline = std::chrono::steady_clock::now() + request.wait;
  TRY_ASSIGN(OpenMember first, open_member(request.device, request.access, deadline));
  Result<OpenMember> second = open_partner(request, first.superblock, deadline);
  if (!second.ok() && !request.degraded)
    return with_step_for_partner(second.error(), request.device);
  if (!second.ok()) log(Severity::warning, second.error().cause());

  Members members;
  members[tier_of(first.superblock)] = std::move(first.device);
  if (second.ok()) members[tier_of(second->superblock)] = std::move(second->device);
  return members;
}

}  // namespace mostfs
