// The tenants of a volume. A tenant is a directory tree: each inode in it holds the tenant's id,
// and passes it on to what is created there. So a write is charged to the right tenant even when it
// comes from the page cache, without credentials.
#pragma once

#include <string>
#include <vector>

#include "fs/inode/inode.h"
#include "fs/volume_status.h"
#include "placement/sharing/gate.h"

namespace mostfs {

// A Kind::tenant record.
struct Tenant {
  InodeId root{};
  TenantTerms terms;
  std::string name;  // The path of its root within the volume, when it was last set.

  static std::optional<Tenant> decode(const Record& record);
  std::string encode() const;
};

// A change to a tenant's terms. What is not given stays as it is.
struct TermsChange {
  std::optional<uint32_t> weight;
  std::optional<double> limit;
  std::optional<Duration> p99;
};

class Tenants {
 public:
  Tenants(Scheduler& scheduler, Store& store, Gate& gate)
      : scheduler_(scheduler), store_(store), gate_(gate), changing_(scheduler) {}

  Task<Status> load();

  // Both give every inode in the tree its new tenant, except in the trees of other tenants inside
  // it. If that is cut short, calling again finishes it.
  Task<Status> set(InodeId directory, std::string name, TermsChange change);
  Task<Status> remove(InodeId directory);

  // Forgets tenants whose directories have been deleted, unless a change is under way: status
  // must not wait for the walk of a large tree.
  Task<Status> prune();

  TenantId of(const Inode& inode) const;
  std::vector<TenantStatus> status() const;

 private:
  Task<Status> one_at_a_time(Task<Status> change);
  Task<Status> apply_set(InodeId directory, std::string name, TermsChange change);
  Task<Status> apply_remove(InodeId directory);
  Task<Status> apply_prune();
  Task<Result<Inode>> directory_at(InodeId id);
  Task<Status> save(TenantId id, std::optional<Tenant> tenant);
  Task<Status> hand_over(InodeId root, TenantId to);
  std::optional<TenantId> rooted_at(InodeId directory) const;
  std::optional<TenantId> unused_id(InodeId root) const;

  Scheduler& scheduler_;
  Store& store_;
  Gate& gate_;
  PerTenant<Tenant> tenants_;
  bool is_changing_ = false;
  Signal changing_;
};

}  // namespace mostfs
