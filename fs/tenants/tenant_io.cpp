#include "fs/tenants/tenant_io.h"

namespace mostfs {
namespace {

// Without a bound, a tenant could escape its limit by killing one writer after another.
constexpr Duration kMostDebtForCredit = std::chrono::minutes(5);

Task<Status> give_memory(FileBuffer& buffer, MemorySource* source) {
  if (buffer.memory != nullptr) co_return success();
  CO_TRY_ASSIGN(buffer.memory, co_await source->provide());
  co_return success();
}

}  // namespace

Task<Result<uint64_t>> TenantIo::read(InodeId id, FileBuffer buffer, bool record_access,
                                      MemorySource* source) {
  std::optional<Ticket> ticket;
  Task<Status> admission =
      is_off() ? give_memory(buffer, source) : queue(id, ticket, buffer, source);
  CO_TRY(co_await admission);
  CO_TRY_ASSIGN(const uint64_t bytes, co_await data_.read(id, buffer, record_access));
  hot_files_.count(id, Direction::read, bytes, scheduler_.now());
  co_return bytes;
}

Task<Result<FilePrivileges>> TenantIo::write(InodeId id, FileBuffer buffer, WriteRules rules,
                                             MemorySource* source) {
  Write write{{}, writes_begun_++, id, Signal(scheduler_)};
  writes_.push_back(write);
  const Result<FilePrivileges> written = co_await write_in_turn(id, buffer, rules, source);
  if (written.ok()) hot_files_.count(id, Direction::write, buffer.bytes, scheduler_.now());
  write.unlink();
  write.ended.notify_all();
  co_return written;
}

Task<Result<FilePrivileges>> TenantIo::write_in_turn(InodeId id, FileBuffer buffer,
                                                     WriteRules rules, MemorySource* source) {
  std::optional<Ticket> ticket;
  Task<Status> admission =
      is_off() ? give_memory(buffer, source) : queue(id, ticket, buffer, source);
  CO_TRY(co_await admission);
  co_return co_await data_.write(id, buffer, rules);
}

// It waits for the latest write first. That one is likely to end last, so the list, which may hold
// thousands, seldom has to be searched again.
Task<> TenantIo::wait_for_writes(std::optional<InodeId> file) {
  const auto is_awaited = [file, begun = writes_begun_](const Write& write) {
    return write.number < begun && (!file || write.file == file);
  };
  for (;;) {
    const auto latest = std::find_if(writes_.rbegin(), writes_.rend(), is_awaited);
    if (latest == writes_.rend()) co_return;
    co_await latest->ended.wait();
  }
}

// The gate holds a tenant for what it has been charged, and a request is charged only once it has
// its memory. So a throttled tenant's requests pass a turnstile one at a time, from the gate until
// they have memory. Otherwise all would slip through the gate while the first is waiting.
Task<Status> TenantIo::queue(InodeId id, std::optional<Ticket>& ticket, FileBuffer& buffer,
                             MemorySource* source) {
  CO_TRY_ASSIGN(const Inode inode, co_await attributes_.get(id));
  const TenantId tenant = tenants_.of(inode);
  buffer.ticket = &ticket.emplace(gate_, tenant);
  Held held(scheduler_, id, source != nullptr ? source->caller() : 0, *buffer.ticket);
  held_.push_back(held);
  auto& turnstile = turnstiles_[tenant];
  if (source != nullptr && gate_.account(tenant).allowance.share != kUnthrottled) {
    turnstile.push_back(held);
    while (&turnstile.front() != &held && !held.ticket.is_excused()) co_await held.may_go.wait();
  }
  co_await held.ticket.wait_for_turn();
  held.among_all.unlink();

  Status status = static_cast<Errc>(EINTR);
  if (!held.is_withdrawn) status = co_await give_memory(buffer, source);
  held.in_turnstile.unlink();
  if (!turnstile.empty()) turnstile.front().may_go.notify_all();
  co_return status;
}

std::map<InodeId, std::set<pid_t>> TenantIo::held_since(TimePoint time) const {
  std::map<InodeId, std::set<pid_t>> callers;
  for (const Held& held : held_) {
    if (held.arrived >= time) break;
    callers[held.file].insert(held.caller);
  }
  return callers;
}

void TenantIo::withdraw(const std::set<pid_t>& callers) {
  for (Held& held : held_) {
    if (held.caller == 0 || !callers.contains(held.caller)) continue;
    held.is_withdrawn = true;
    held.excuse();
  }
}

void TenantIo::hurry(const std::set<InodeId>& files) {
  for (Held& held : held_) {
    if (files.contains(held.file) && held.ticket.debt() < kMostDebtForCredit) held.excuse();
  }
}

void TenantIo::Held::excuse() {
  ticket.excuse();
  may_go.notify_all();
}

}  // namespace mostfs
