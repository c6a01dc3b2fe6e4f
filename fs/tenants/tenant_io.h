// Passes reads and writes on to FileData, each after it has waited for its tenant's turn at the
// gate. With `sharing=off` nothing waits there. Those that succeed are counted in HotFiles.
#pragma once

#include <map>
#include <set>

#include "fs/data/file_data.h"
#include "fs/data/hot_files.h"
#include "fs/tenants/tenants.h"

namespace mostfs {

// Gives a request its memory once the gate has let it pass, so that a tenant that is held uses
// none.
class MemorySource {
 public:
  virtual ~MemorySource() = default;

  // Returns the memory for FileBuffer::memory, with a write's data in place. It may wait for room.
  virtual Task<Result<std::byte*>> provide() = 0;

  // Returns the thread that made the request, or 0 if it is unknown or the kernel's cache made it.
  virtual pid_t caller() const { return 0; }
};

class TenantIo {
 public:
  TenantIo(Scheduler& scheduler, FileData& data, Attributes& attributes, const Tenants& tenants,
           Gate& gate, HotFiles& hot_files, const PlacementSettings& settings)
      : scheduler_(scheduler),
        data_(data),
        attributes_(attributes),
        tenants_(tenants),
        gate_(gate),
        hot_files_(hot_files),
        settings_(settings) {}

  // A buffer that has no memory yet needs a `source`.
  Task<Result<uint64_t>> read(InodeId id, FileBuffer buffer, bool record_access,
                              MemorySource* source = nullptr);
  Task<Result<FilePrivileges>> write(InodeId id, FileBuffer buffer, WriteRules rules,
                                     MemorySource* source = nullptr);

  // Waits for the writes that have begun by now, including those that are held at the gate. If
  // `file` is given, it waits only for that file's.
  Task<> wait_for_writes(std::optional<InodeId> file = std::nullopt);

  // ---- Requests that wait for their tenant's turn ----

  // Returns the callers of those that arrived before `time`, by file.
  std::map<InodeId, std::set<pid_t>> held_since(TimePoint time) const;

  // Fails the requests of these callers with EINTR. Nothing of them has been done.
  void withdraw(const std::set<pid_t>& callers);

  // Lets the requests for these files pass on credit: the tenant is charged, and its later requests
  // wait that much longer. A tenant that is deep in debt gets no more credit.
  void hurry(const std::set<InodeId>& files);

 private:
  // A request from its arrival until it has had its turn and has its memory.
  struct Held {
    Held(Scheduler& scheduler, InodeId for_file, pid_t from_caller, Ticket& with_ticket)
        : file(for_file),
          caller(from_caller),
          arrived(scheduler.now()),
          ticket(with_ticket),
          may_go(scheduler) {}

    void excuse();

    using Hook = boost::intrusive::list_member_hook<
        boost::intrusive::link_mode<boost::intrusive::auto_unlink>>;

    InodeId file;
    pid_t caller;
    TimePoint arrived;
    Ticket& ticket;
    Signal may_go;
    bool is_withdrawn = false;
    Hook among_all;
    Hook in_turnstile;
  };
  template <Held::Hook Held::* kHook>
  using HeldList =
      boost::intrusive::list<Held, boost::intrusive::member_hook<Held, Held::Hook, kHook>,
                             boost::intrusive::constant_time_size<false>>;

  struct Write : boost::intrusive::list_base_hook<
                     boost::intrusive::link_mode<boost::intrusive::auto_unlink>> {
    uint64_t number = 0;
    InodeId file{};
    Signal ended;
  };

  bool is_off() const { return settings_.sharing == PlacementSettings::Sharing::off; }
  Task<Result<FilePrivileges>> write_in_turn(InodeId id, FileBuffer buffer, WriteRules rules,
                                             MemorySource* source);
  Task<Status> queue(InodeId id, std::optional<Ticket>& ticket, FileBuffer& buffer,
                     MemorySource* source);

  Scheduler& scheduler_;
  FileData& data_;
  Attributes& attributes_;
  const Tenants& tenants_;
  Gate& gate_;
  HotFiles& hot_files_;
  const PlacementSettings& settings_;

  boost::intrusive::list<Write, boost::intrusive::constant_time_size<false>> writes_;
  uint64_t writes_begun_ = 0;
  HeldList<&Held::among_all> held_;  // They are in the order of their arrival.
  PerTenant<HeldList<&Held::in_turnstile>> turnstiles_;
};

}  // namespace mostfs
