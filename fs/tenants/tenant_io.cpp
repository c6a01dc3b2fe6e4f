#include "fs/tenants/tenant_io.h"

namespace mostfs {

Task<Result<uint64_t>> TenantIo::read(InodeId id, FileBuffer buffer, bool record_access,
                                      MemorySource* source) {
  std::optional<Ticket> ticket;
  if (!is_off()) CO_TRY(co_await queue(id, ticket, buffer));
  if (buffer.memory == nullptr) {
    CO_TRY_ASSIGN(buffer.memory, co_await source->provide());
  }
  co_return co_await data_.read(id, buffer, record_access);
}

Task<Result<FilePrivileges>> TenantIo::write(InodeId id, FileBuffer buffer, WriteRules rules,
                                             MemorySource* source) {
  Write write{{}, writes_begun_++, id, Signal(scheduler_)};
  writes_.push_back(write);
  const Result<FilePrivileges> written = co_await write_in_turn(id, buffer, rules, source);
  write.unlink();
  write.ended.notify_all();
  co_return written;
}

Task<Result<FilePrivileges>> TenantIo::write_in_turn(InodeId id, FileBuffer buffer,
                                                     WriteRules rules, MemorySource* source) {
  std::optional<Ticket> ticket;
  if (!is_off()) CO_TRY(co_await queue(id, ticket, buffer));
  if (buffer.memory == nullptr) {
    CO_TRY_ASSIGN(buffer.memory, co_await source->provide());
  }
  co_return co_await data_.write(id, buffer, rules);
}

// The latest is likely to end last, so waiting for that one saves searching thousands again.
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

Task<Status> TenantIo::queue(InodeId id, std::optional<Ticket>& ticket, FileBuffer& buffer) {
  CO_TRY_ASSIGN(const Inode inode, co_await attributes_.get(id));
  buffer.ticket = &ticket.emplace(gate_, tenants_.of(inode));
  co_await ticket->wait_for_turn();
  co_return success();
}

}  // namespace mostfs
