#include "fs/names/namespace.h"

#include "fs/blocks/run_map.h"
#include "fs/inode/permissions.h"

namespace mostfs {
namespace {

// "." and ".." have cookies 1 and 2, and an entry has its position plus this.
constexpr uint64_t kFirstEntryCookie = 3;

// Fails if `directory` is `ancestor` or lies below it.
Status check_outside(Transaction& transaction, InodeId directory, InodeId ancestor) {
  InodeId landmark{};  // Brent's method, so that damaged parent links cannot make this loop.
  for (uint64_t steps = 1; directory != kRootInode; ++steps) {
    if (directory == ancestor) return Errc::invalid;
    if (directory == landmark) return damaged_record(inode_key(directory, Kind::inode));
    if (std::has_single_bit(steps)) landmark = directory;
    TRY_ASSIGN(const Inode inode, load_directory(transaction, directory));
    directory = inode.parent();
  }
  return success();
}

// Only unwritten runs lie past the end of a file, unless a truncation has yet to free them.
Result<bool> has_data_past_end(Transaction& transaction, const Inode& inode) {
  for (FileBlocks rest{.first = divide_up(inode.size_bytes, kBlockBytes)};;) {
    TRY_ASSIGN(const std::optional<Run> run, RunMap(transaction, inode.id).first_in(rest));
    if (!run || !run->unwritten) return run.has_value();
    rest.first = run->end();
  }
}

Status check_may_alter_directory(Transaction& transaction, InodeId id, Alteration alteration) {
  TRY_ASSIGN(const Inode directory, load_directory(transaction, id));
  return check_may_alter(directory, alteration);
}

// Both the inode and its directory must allow that the name is removed, replaced or moved.
Status check_may_lose_name(Transaction& transaction, const Name& name, const Inode& inode) {
  TRY(check_may_alter_directory(transaction, name.directory, Alteration::other));
  return check_may_alter(inode, Alteration::other);
}

}  // namespace

template <class Body>
Task<std::invoke_result_t<Body, Transaction&>> Namespace::change(Intent intent, Body body) {
  const auto in_order = [&body](Transaction& transaction) {
    transaction.keep_order();
    return body(transaction);
  };
  auto result = co_await store_.transact(intent, in_order);
  if (result.ok() && settings_.dirsync) CO_TRY(co_await sync());
  co_return result;
}

Task<Status> Namespace::sync() {
  return store_.make_durable(store_.changes_in_order());
}

Task<Result<Inode>> Namespace::lookup(Name name) {
  return store_.transact(Intent::read, [=, this](Transaction& transaction) -> Result<Inode> {
    TRY_ASSIGN(const Inode inode, resolve(transaction, name));
    transaction.then([this, id = inode.id] { live_.reference(id); });
    return inode;
  });
}

Task<Result<std::vector<ListedEntry>>> Namespace::list(InodeId directory, ListingRequest request) {
  using Listing = std::pair<Inode, std::vector<ListedEntry>>;
  const auto read = [&](Transaction& transaction) -> Result<Listing> {
    TRY_ASSIGN(const Inode inode, load_directory(transaction, directory));
    TRY_ASSIGN(std::vector<ListedEntry> entries, collect(transaction, inode, request));
    return Listing{inode, std::move(entries)};
  };
  CO_TRY_ASSIGN(Listing listing, co_await store_.transact(Intent::read, read));
  if (request.record_access && attributes_.wants_access_recorded(listing.first))
    co_await attributes_.record_access(directory);
  co_return std::move(listing.second);
}

Task<Result<std::string>> Namespace::read_link(InodeId id) {
  using Symlink = std::pair<Inode, std::string>;
  const auto read = [id](Transaction& transaction) -> Result<Symlink> {
    TRY_ASSIGN(const Inode inode, load_inode(transaction, id));
    if (!S_ISLNK(inode.mode)) return Errc::invalid;
    const std::optional<std::string_view> target = transaction.get(inode_key(id, Kind::symlink));
    if (!target) return damaged_record(inode_key(id, Kind::symlink));
    return Symlink{inode, std::string(*target)};
  };
  CO_TRY_ASSIGN(Symlink link, co_await store_.transact(Intent::read, read));
  if (attributes_.wants_access_recorded(link.first)) co_await attributes_.record_access(id);
  co_return std::move(link.second);
}

Task<Result<Inode>> Namespace::create(Name name, NewInode description) {
  return change(Intent::ordinary, [=, this](Transaction& transaction) -> Result<Inode> {
    TRY_ASSIGN(Inode inode, make_inode(transaction, name.directory, description));
    TRY(add_link(transaction, name, inode));
    adopt(transaction, inode.id);
    return inode;
  });
}

Task<Result<Inode>> Namespace::create_unnamed(InodeId directory, NewInode description) {
  return store_.transact(Intent::ordinary, [=, this](Transaction& transaction) -> Result<Inode> {
    TRY_ASSIGN(const Inode inode, make_inode(transaction, directory, description));
    if (!inode.is_regular()) return Errc::invalid;
    save_inode(transaction, inode);
    transaction.keep_order();
    adopt(transaction, inode.id);
    make_orphan(transaction, inode.id);
    return inode;
  });
}

Task<Result<Inode>> Namespace::link(InodeId id, Name name) {
  return change(Intent::ordinary, [=, this](Transaction& transaction) -> Result<Inode> {
    TRY_ASSIGN(Inode inode, load_inode(transaction, id));
    if (inode.is_directory()) return Errc::not_permitted;
    TRY(check_may_alter(inode, Alteration::other));
    TRY(check_may_alter_directory(transaction, name.directory, Alteration::addition));
    if (inode.links == 0) {
      if (!live_.is_referenced(id)) return Errc::not_found;
      TRY_ASSIGN(const bool is_being_truncated, has_data_past_end(transaction, inode));
      if (!is_being_truncated) transaction.erase(volume_key(Kind::orphan, raw(id)));
      transaction.then([this, id] { live_.mark_linked(id); });
    }
    TRY(add_link(transaction, name, inode));
    transaction.then([this, id] { live_.reference(id); });
    return inode;
  });
}

Task<Status> Namespace::remove(Name name, Expected expected) {
  return change(Intent::release, [=, this](Transaction& transaction) -> Status {
    TRY_ASSIGN(const std::optional<Link> link, find(transaction, name));
    if (!link) return Errc::not_found;
    TRY(check_may_lose_name(transaction, name, link->inode));
    TRY(drop_link(transaction, link->inode, expected));
    entries_of(transaction, name.directory).remove(link->position);
    return touch_directory(transaction, name.directory, link->inode.is_directory() ? -1 : 0);
  });
}

Task<Status> Namespace::rename(Name from, Name to, RenameRules rules) {
  return change(Intent::ordinary, [=, this](Transaction& transaction) {
    return apply_rename(transaction, from, to, rules);
  });
}

Directory Namespace::entries_of(Transaction& transaction, InodeId directory) const {
  return {transaction, directory, store_.superblock().salt};
}

Result<std::optional<Namespace::Link>> Namespace::find(Transaction& transaction,
                                                       const Name& name) const {
  Directory entries = entries_of(transaction, name.directory);
  TRY_ASSIGN(const std::optional<DirectoryEntry> entry, entries.find(name.text));
  if (!entry) return std::optional<Link>();
  TRY_ASSIGN(const Inode inode, entries.load(*entry));
  return std::optional(Link{entry->position, inode});
}

Result<Inode> Namespace::resolve(Transaction& transaction, const Name& name) const {
  if (name.text != "." && name.text != "..") {
    TRY_ASSIGN(const std::optional<Link> link, find(transaction, name));
    if (!link) return Errc::not_found;
    return link->inode;
  }
  TRY_ASSIGN(Inode inode, load_inode(transaction, name.directory));
  if (name.text == "..") {
    if (!inode.is_directory()) return Errc::not_directory;
    TRY_ASSIGN(inode, load_directory(transaction, inode.parent()));
  }
  if (inode.links == 0 && !live_.is_referenced(inode.id)) return Errc::stale;
  return inode;
}

Result<std::vector<ListedEntry>> Namespace::collect(Transaction& transaction,
                                                    const Inode& directory,
                                                    const ListingRequest& request) {
  std::vector<ListedEntry> listing;
  size_t bytes = 0;
  const auto fits = [&](std::string_view name) {
    bytes += round_up(request.entry_bytes + name.size(), 8);
    return bytes <= request.bytes;
  };
  if (request.cookie < 1 && fits(".")) listing.push_back({".", directory.id, S_IFDIR, 1});
  if (request.cookie < 2 && fits("..")) listing.push_back({"..", directory.parent(), S_IFDIR, 2});

  Directory entries = entries_of(transaction, directory.id);
  for (uint64_t position = std::max(request.cookie + 1, kFirstEntryCookie) - kFirstEntryCookie;;) {
    TRY_ASSIGN(const std::optional<DirectoryEntry> entry, entries.next(position));
    if (!entry || !fits(entry->name)) return listing;
    listing.push_back(
        {std::string(entry->name), entry->inode, entry->type, entry->position + kFirstEntryCookie});
    position = entry->position + 1;
    if (!request.with_inodes) continue;
    // A damaged inode is listed all the same, and fails when it is looked up.
    if (const Result<Inode> inode = entries.load(*entry); inode.ok()) {
      listing.back().inode = *inode;
      transaction.then([this, id = entry->inode] { live_.reference(id); });
    }
  }
}

// Gives the caller a reference to a new inode, and has fdatasync wait for its creation.
void Namespace::adopt(Transaction& transaction, InodeId id) {
  transaction.then([this, id] {
    live_.reference(id);
    unsynced_.note_layout(id);
  });
}

// Returns a new inode that has no name yet. The caller saves it.
Result<Inode> Namespace::make_inode(Transaction& transaction, InodeId parent,
                                    const NewInode& description) {
  TRY_ASSIGN(const Inode directory, load_directory(transaction, parent));
  TRY(check_may_alter(directory, Alteration::addition));
  TRY_ASSIGN(const InodeId id, allocate_inode(transaction));
  Inode inode{id, description.mode & (S_IFMT | ALLPERMS), description.uid, description.gid};
  inode.generation = static_cast<uint32_t>(store_.superblock().generation);
  inode.created = inode.accessed = inode.modified = inode.changed = scheduler_.calendar_time();
  inode.set_pin(directory.pin());
  inode.tenant = directory.tenant;
  if (!Inode::decode(id, inode.encode())) return Errc::invalid;

  if (inode.is_directory()) {
    inode.links = 1;  // Its own ".".
    inode.size_bytes = kBlockBytes;
    inode.detail = raw(parent);
  } else if (S_ISLNK(inode.mode)) {
    if (description.target.size() >= format::kMaxValueBytes) return Errc::name_too_long;
    inode.size_bytes = description.target.size();
    transaction.put(inode_key(id, Kind::symlink), description.target);
  } else if (S_ISCHR(inode.mode) || S_ISBLK(inode.mode)) {
    inode.detail = description.device;
  }
  TRY(inherit_permissions(transaction, directory, inode, description.umask,
                          store_.superblock().salt));
  return inode;
}

Status Namespace::add_link(Transaction& transaction, const Name& name, Inode& inode) {
  if (inode.links >= kMaxLinks) return Errc::too_many_links;
  TRY(entries_of(transaction, name.directory).add(name.text, inode));
  ++inode.links;
  inode.changed = scheduler_.calendar_time();
  save_inode(transaction, inode);
  return touch_directory(transaction, name.directory, inode.is_directory() ? 1 : 0);
}

Status Namespace::drop_link(Transaction& transaction, Inode inode, Expected expected) {
  const bool directory = inode.is_directory();
  if (directory && expected == Expected::non_directory) return Errc::is_directory;
  if (!directory && expected == Expected::directory) return Errc::not_directory;
  if (directory) {
    TRY_ASSIGN(const auto entry, entries_of(transaction, inode.id).next(0));
    if (entry) return Errc::not_empty;
  }
  inode.links = directory ? 0 : inode.links - 1;
  inode.changed = scheduler_.calendar_time();
  save_inode(transaction, inode);
  if (inode.links > 0) return success();
  if (inode.blocks > 0) live_.order_removal(transaction, inode.id);
  make_orphan(transaction, inode.id);
  return success();
}

void Namespace::make_orphan(Transaction& transaction, InodeId id) {
  transaction.put(volume_key(Kind::orphan, raw(id)), "");
  transaction.then([this, id] { live_.mark_unlinked(id); });
}

Status Namespace::touch_directory(Transaction& transaction, InodeId id, int added_subdirectories) {
  TRY_ASSIGN(Inode directory, load_directory(transaction, id));
  if (directory.links == 0) return Errc::not_found;
  const int64_t links = int64_t{directory.links} + added_subdirectories;
  if (links > kMaxLinks) return Errc::too_many_links;
  if (links < 2) return damaged_record(inode_key(id, Kind::inode));
  directory.links = static_cast<uint32_t>(links);
  directory.mark_modified(scheduler_.calendar_time());
  save_inode(transaction, directory);
  return success();
}

// Updates the inode and both directories' inodes for a rename. The caller changes the entries.
Status Namespace::move_inode(Transaction& transaction, Inode inode, InodeId from, InodeId to) {
  const int subdirectories = inode.is_directory() ? 1 : 0;
  if (inode.is_directory()) {
    if (from != to) TRY(check_outside(transaction, to, inode.id));
    inode.detail = raw(to);
  }
  inode.changed = scheduler_.calendar_time();
  save_inode(transaction, inode);
  TRY(touch_directory(transaction, to, subdirectories));
  return touch_directory(transaction, from, -subdirectories);
}

Status Namespace::apply_rename(Transaction& transaction, const Name& from, const Name& to,
                               const RenameRules& rules) {
  TRY_ASSIGN(const std::optional<Link> source, find(transaction, from));
  TRY_ASSIGN(const std::optional<Link> target, find(transaction, to));
  if (!source || (rules.exchange && !target)) return Errc::not_found;
  if (target && rules.no_replace) return Errc::exists;
  if (target && target->inode.id == source->inode.id) return success();
  TRY(check_may_lose_name(transaction, from, source->inode));
  TRY(target ? check_may_lose_name(transaction, to, target->inode)
             : check_may_alter_directory(transaction, to.directory, Alteration::addition));

  Directory old_entries = entries_of(transaction, from.directory);
  Directory new_entries = entries_of(transaction, to.directory);
  TRY(move_inode(transaction, source->inode, from.directory, to.directory));
  if (target) new_entries.repoint(target->position, to.text, source->inode);
  if (rules.exchange) {
    old_entries.repoint(source->position, from.text, target->inode);
    return move_inode(transaction, target->inode, to.directory, from.directory);
  }

  if (target) {
    const Expected like_source =
        source->inode.is_directory() ? Expected::directory : Expected::non_directory;
    TRY(drop_link(transaction, target->inode, like_source));
    TRY(touch_directory(transaction, to.directory, target->inode.is_directory() ? -1 : 0));
  } else {
    TRY(new_entries.add(to.text, source->inode));
  }
  old_entries.remove(source->position);
  if (!rules.whiteout) return success();
  TRY_ASSIGN(Inode whiteout, make_inode(transaction, from.directory, *rules.whiteout));
  return add_link(transaction, from, whiteout);
}

}  // namespace mostfs
