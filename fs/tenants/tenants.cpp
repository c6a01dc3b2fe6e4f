#include "fs/tenants/tenants.h"

#include <fmt/core.h>

#include <cmath>

#include "extent/format/codec.h"
#include "fs/names/directory.h"

namespace mostfs {
namespace {

constexpr double kPartsPerMillion = 1e6;
constexpr int kEntriesPerStep = 16;

TenantStatus status_of(std::string name, const Gate::Account& account, Duration interval) {
  const TenantLoad& load = account.last_load;
  const TenantTerms& terms = account.load.terms;
  const double seconds = in_seconds(std::max(interval, Duration(1)));
  const double share = account.allowance.share;
  return {.name = std::move(name),
          .weight = terms.weight,
          .limit = terms.limit,
          .p99_target = terms.p99,
          .target_unreachable = account.allowance.target_is_unreachable,
          .performance_share = load.device_seconds.performance / seconds,
          .capacity_share = load.device_seconds.capacity / seconds,
          .allowed_share = std::min(share, 1.0),
          .p99 = load.latencies.percentile(0.99),
          .slowdown = account.allowance.slowdown,
          .performance_seconds = account.totals.device_seconds.performance,
          .capacity_seconds = account.totals.device_seconds.capacity,
          .held_seconds = in_seconds(account.totals.held),
          .bytes = account.totals.bytes};
}

}  // namespace

std::optional<Tenant> Tenant::decode(const Record& record) {
  std::string_view name = record.value;
  const auto stored = format::take<format::Tenant>(name);
  if (!stored || record.key.offset == 0 || record.key.offset > UINT16_MAX || stored->weight == 0 ||
      stored->limit_ppm > kPartsPerMillion || name.size() > format::kMaxNameBytes) {
    return std::nullopt;
  }
  const TenantTerms terms{stored->weight, stored->limit_ppm / kPartsPerMillion,
                          std::chrono::microseconds(stored->p99_microseconds.value())};
  return Tenant{InodeId{stored->root.value()}, terms, std::string(name)};
}

std::string Tenant::encode() const {
  const format::Tenant stored{raw(root), terms.weight,
                              static_cast<uint32_t>(std::lround(terms.limit * kPartsPerMillion)),
                              static_cast<uint32_t>(terms.p99 / std::chrono::microseconds(1))};
  return std::string(format::encode(stored)) + name;
}

Task<Status> Tenants::load() {
  const Key first = volume_key(Kind::tenant);
  return store_.scan(first, first.last_of_kind(), [this](const Record& record) -> Status {
    const std::optional<Tenant> tenant = Tenant::decode(record);
    if (!tenant) return damaged_record(record.key);
    const auto id = static_cast<TenantId>(record.key.offset);
    tenants_[id] = *tenant;
    gate_.set_terms(id, tenant->terms);
    return success();
  });
}

Task<Status> Tenants::set(InodeId directory, std::string name, TermsChange change) {
  return one_at_a_time(apply_set(directory, std::move(name), change));
}

Task<Status> Tenants::remove(InodeId directory) {
  return one_at_a_time(apply_remove(directory));
}

Task<Status> Tenants::prune() {
  if (is_changing_) co_return success();
  co_return co_await one_at_a_time(apply_prune());
}

// A file that was moved out of a tree keeps its id, which may outlive the tenant.
TenantId Tenants::of(const Inode& inode) const {
  const TenantId id{inode.tenant};
  return tenants_.contains(id) ? id : TenantId::others;
}

std::vector<TenantStatus> Tenants::status() const {
  std::vector<TenantStatus> all;
  if (tenants_.empty()) return all;
  for (const auto& [id, tenant] : tenants_) {
    all.push_back(status_of(tenant.name, gate_.account(id), gate_.last_interval()));
    all.back().id = raw(id);
  }
  all.push_back(status_of("(others)", gate_.account(TenantId::others), gate_.last_interval()));
  return all;
}

Task<Status> Tenants::one_at_a_time(Task<Status> change) {
  while (is_changing_) co_await changing_.wait();
  is_changing_ = true;
  const Status status = co_await change;
  is_changing_ = false;
  changing_.notify_all();
  co_return status;
}

Task<Status> Tenants::apply_set(InodeId directory, std::string name, TermsChange change) {
  CO_TRY(co_await directory_at(directory));
  CO_TRY(co_await apply_prune());
  std::optional<TenantId> id = rooted_at(directory);
  Tenant tenant = id ? tenants_[*id] : Tenant{directory};
  if (!id) id = unused_id(directory);
  if (!id)
    co_return Error(Errc::no_space,
                    fmt::format("a volume has at most {} tenants", format::kMaxTenants));

  tenant.name = name.substr(name.size() - std::min(name.size(), format::kMaxNameBytes));
  tenant.terms = {change.weight.value_or(tenant.terms.weight),
                  change.limit.value_or(tenant.terms.limit), change.p99.value_or(tenant.terms.p99)};
  CO_TRY(co_await save(*id, tenant));
  co_return co_await hand_over(directory, *id);
}

Task<Status> Tenants::apply_remove(InodeId directory) {
  CO_TRY_ASSIGN(const Inode inode, co_await directory_at(directory));
  const std::optional<TenantId> id = rooted_at(directory);
  if (!id) co_return Error(Errc::not_found, "it is not the directory of a tenant");
  CO_TRY_ASSIGN(const Inode parent, co_await directory_at(inode.parent()));
  const TenantId heir = of(parent) == *id ? TenantId::others : of(parent);
  CO_TRY(co_await hand_over(directory, heir));
  co_return co_await save(*id, std::nullopt);
}

Task<Status> Tenants::apply_prune() {
  const PerTenant<Tenant> before = tenants_;
  for (const auto& [id, tenant] : before) {
    const Result<Inode> root = co_await directory_at(tenant.root);
    const bool is_gone = root.ok() ? root->links == 0 : root.error().code() == Errc::stale;
    if (is_gone && store_.is_writable()) CO_TRY(co_await save(id, std::nullopt));
  }
  co_return success();
}

Task<Result<Inode>> Tenants::directory_at(InodeId id) {
  return store_.transact(
      Intent::read, [id](Transaction& transaction) { return load_directory(transaction, id); });
}

// Writes the record of a tenant, or erases it if `tenant` is empty. It must not overtake the
// creation or the removal of its directory.
Task<Status> Tenants::save(TenantId id, std::optional<Tenant> tenant) {
  const Intent intent = tenant ? Intent::ordinary : Intent::release;
  CO_TRY(co_await store_.transact(intent, [&](Transaction& transaction) {
    const Key key = volume_key(Kind::tenant, raw(id));
    tenant ? transaction.put(key, tenant->encode()) : transaction.erase(key);
    transaction.keep_order();
    return success();
  }));
  gate_.set_terms(id, tenant ? tenant->terms : TenantTerms());
  tenants_.erase(id);
  if (tenant) tenants_[id] = *tenant;
  co_return success();
}

// Gives the id `to` to every inode in the tree, a few entries in each transaction. A directory gets
// the id before it is listed, so what is created in it meanwhile inherits it.
Task<Status> Tenants::hand_over(InodeId root, TenantId to) {
  struct Cursor {
    InodeId directory;
    uint64_t position = 0;
  };
  std::vector<Cursor> todo = {{root}};
  const auto assign = [to](Transaction& transaction, Inode inode) {
    if (std::exchange(inode.tenant, raw(to)) != raw(to)) save_inode(transaction, inode);
  };
  // A step works on the last cursor, and returns those that replace it: the subdirectories that it
  // has met, and the rest of its own directory.
  const auto step = [&](Transaction& transaction) -> Result<std::vector<Cursor>> {
    transaction.keep_order();
    std::vector<Cursor> more;
    auto [directory, position] = todo.back();
    const Result<Inode> unless_deleted = load_directory(transaction, directory);
    if (!unless_deleted.ok()) return more;
    assign(transaction, *unless_deleted);
    Directory entries(transaction, directory, store_.superblock().salt);
    for (int i = 0; i < kEntriesPerStep; ++i) {
      TRY_ASSIGN(const std::optional<DirectoryEntry> entry, entries.next(position));
      if (!entry) return more;
      position = entry->position + 1;
      TRY_ASSIGN(const Inode inode, entries.load(*entry));
      if (!inode.is_directory()) assign(transaction, inode);
      if (inode.is_directory() && !rooted_at(inode.id)) more.push_back({inode.id});
    }
    more.insert(more.begin(), {directory, position});
    return more;
  };
  while (!todo.empty()) {
    CO_TRY_ASSIGN(const std::vector<Cursor> more, co_await store_.transact(Intent::release, step));
    todo.pop_back();
    todo.insert(todo.end(), more.begin(), more.end());
    co_await scheduler_.yield();
  }
  co_return success();
}

std::optional<TenantId> Tenants::rooted_at(InodeId directory) const {
  for (const auto& [id, tenant] : tenants_) {
    if (tenant.root == directory) return id;
  }
  return std::nullopt;
}

// The id is derived from the root's inode number, so that a new tenant seldom gets an id that files
// moved out of an old tenant's tree still have.
std::optional<TenantId> Tenants::unused_id(InodeId root) const {
  if (tenants_.size() >= format::kMaxTenants) return std::nullopt;
  auto id = static_cast<uint16_t>(raw(root));
  while (id == 0 || tenants_.contains(TenantId{id})) ++id;
  return TenantId{id};
}

}  // namespace mostfs
