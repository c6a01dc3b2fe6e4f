#include "mkfs/fsck/name_check.h"

#include "extent/format/codec.h"
#include "fs/names/directory.h"

namespace mostfs {
namespace {

std::string entry_value(const InodeSummary& inode, std::string_view name) {
  return std::string(format::encode(format::Entry{raw(inode.id), inode.type})).append(name);
}

// Returns "name", "name.1", "name.2" and so on, for successive attempts.
std::string numbered(std::string_view name, uint64_t attempt) {
  return attempt == 0 ? std::string(name) : fmt::format("{}.{}", name, attempt);
}

}  // namespace

Task<Status> NameCheck::run(ShareDone progress) {
  const Draft::Visitor visit = [this](const Record& record) { check_entry(record); };
  CO_TRY(co_await draft_.scan(kind_bit(Kind::entry), visit, std::move(progress)));
  for (const Name& name : unfindable_) CO_TRY(co_await enter_if_possible(name));
  break_loops();
  CO_TRY(co_await adopt_unreachable());

  census_.directory(kRootInode)->holder = kRootInode;
  for (const DirectorySummary& directory : census_.directories) {
    if (directory.id != kRootInode) ++census_.directory(directory.holder)->subdirectories;
  }
  for (const InodeSummary& inode : census_.inodes) {
    if (!inode.is_deleted) CO_TRY(co_await check_links(inode));
  }
  co_return success();
}

void NameCheck::check_entry(const Record& record) {
  const InodeId directory{record.key.object};
  std::string_view name = record.value;
  const auto entry = format::take<format::Entry>(name);
  if (!entry || !check_name(name).ok()) {
    problems_.add(Fault::entry_record, "directory {} has a malformed name", raw(directory));
    return draft_.erase(record.key);
  }
  InodeSummary* inode = census_.inode(InodeId{entry->inode.value()});
  if (inode == nullptr || inode->is_deleted || inode->id == kRootInode) {
    problems_.add(Fault::entry_target,
                  "'{}' in directory {} leads to inode {}, which is missing, deleted or the root",
                  name, raw(directory), entry->inode.value());
    return draft_.erase(record.key);
  }
  if (record.key.offset - first_name_position(name, salt_) >= format::kPositionsPerHash) {
    problems_.add(Fault::entry_position, "'{}' in directory {} is where no lookup finds it", name,
                  raw(directory));
    unfindable_.push_back({directory, std::string(name), inode->id});
    return draft_.erase(record.key);
  }
  if (is_repeated(record.key, name)) {
    problems_.add(Fault::entry_record, "directory {} has '{}' twice", raw(directory), name);
    return draft_.erase(record.key);
  }
  if (count_name(directory, record.key.offset, *inode) == NameFate::dropped) {
    return draft_.erase(record.key);
  }
  if (entry->type != inode->type) {
    problems_.add(Fault::entry_type, "'{}' in directory {} is not of the type of inode {}", name,
                  raw(directory), raw(inode->id));
    draft_.put(record.key, entry_value(*inode, name));
  }
}

// Whether the name came up before in this directory, and remembers it if not. Equal names have
// neighbouring positions, so only those with the current hash are remembered.
bool NameCheck::is_repeated(const Key& key, std::string_view name) {
  const Key group{key.object, key.kind, key.offset / format::kPositionsPerHash};
  if (std::exchange(hash_group_, group) != group) names_in_group_.clear();
  if (std::ranges::find(names_in_group_, name) != names_in_group_.end()) return true;
  names_in_group_.emplace_back(name);
  return false;
}

// Counts a name for `inode`, unless it is dropped. A directory can have only one name, and of two,
// the one in its recorded parent stays.
NameCheck::NameFate NameCheck::count_name(InodeId directory, uint64_t position,
                                          InodeSummary& inode) {
  if (inode.is_directory()) {
    DirectorySummary& named = *census_.directory(inode.id);
    if (inode.names > 0) {
      const bool is_better = directory == named.parent && named.holder != named.parent;
      problems_.add(Fault::directory_names, "directory {} has a second name, in directory {}",
                    raw(inode.id), raw(is_better ? named.holder : directory));
      if (!is_better) return NameFate::dropped;
      remove_name(named);
    }
    named.holder = directory;
    named.position = position;
  }
  ++inode.names;
  return NameFate::kept;
}

void NameCheck::remove_name(DirectorySummary& directory) {
  draft_.erase(inode_key(std::exchange(directory.holder, {}), Kind::entry, directory.position));
  census_.inode(directory.id)->names = 0;
}

Task<Result<NameCheck::Place>> NameCheck::find(const Name& name) {
  Place place;
  const uint64_t first = first_name_position(name.text, salt_);
  for (uint64_t position = first; position < first + format::kPositionsPerHash; ++position) {
    CO_TRY_ASSIGN(const auto value,
                  co_await draft_.get(inode_key(name.directory, Kind::entry, position)));
    if (!value && !place.position) place.position = position;
    if (!value) continue;
    std::string_view text = *value;
    const InodeId inode{format::take<format::Entry>(text)->inode.value()};
    if (text == name.text) co_return Place{position, inode};
  }
  co_return place;
}

// Does nothing if the name is taken, if no position is free for it, or if count_name() drops it.
Task<Status> NameCheck::enter_if_possible(const Name& name) {
  CO_TRY_ASSIGN(const Place place, co_await find(name));
  if (place.inode || !place.position) co_return success();
  InodeSummary& inode = *census_.inode(name.inode);
  if (count_name(name.directory, *place.position, inode) == NameFate::kept) {
    draft_.put(inode_key(name.directory, Kind::entry, *place.position),
               entry_value(inode, name.text));
  }
  co_return success();
}

// Climbs from each directory toward the root, and marks the way. A climb that meets its own mark
// has found a loop. Each ends where an earlier one has been, so together they take linear time.
void NameCheck::break_loops() {
  for (DirectorySummary& start : census_.directories) {
    DirectorySummary* at = &start;
    for (; at != nullptr && at->reached_from == InodeId{}; at = census_.directory(at->holder)) {
      at->reached_from = start.id;
    }
    if (at == nullptr || at->reached_from != start.id) continue;
    problems_.add(Fault::directory_loop, "directory {} is inside itself", raw(at->id));
    remove_name(*at);
  }
}

Task<Status> NameCheck::adopt_unreachable() {
  std::optional<InodeId> home;
  const size_t count = census_.inodes.size();
  for (size_t i = 0; i < count; ++i) {
    const InodeSummary& inode = census_.inodes[i];
    if (inode.names > 0 || inode.is_deleted || inode.id == kRootInode) continue;
    problems_.add(Fault::unreachable, "inode {} has no name", raw(inode.id));
    if (!home) {
      CO_TRY_ASSIGN(home, co_await open_lost_and_found());
    }
    for (uint64_t attempt = 0; inode.names == 0; ++attempt) {
      const Name name{*home, numbered(fmt::format("#{}", raw(inode.id)), attempt), inode.id};
      CO_TRY(co_await enter_if_possible(name));
    }
  }
  co_return success();
}

Task<Result<InodeId>> NameCheck::open_lost_and_found() {
  for (uint64_t attempt = 0;; ++attempt) {
    const Name name{kRootInode, numbered("lost+found", attempt), next_inode_};
    CO_TRY_ASSIGN(const Place place, co_await find(name));
    if (place.inode && census_.inode(*place.inode)->is_directory()) co_return *place.inode;
    if (place.inode || !place.position) continue;

    Inode inode = blank_inode(name.inode, S_IFDIR, now_);
    inode.detail = raw(kRootInode);
    draft_.put(inode_key(inode.id, Kind::inode), inode.encode());
    census_.add(inode, /*is_deleted=*/false);
    CO_TRY(co_await enter_if_possible(name));
    co_return inode.id;
  }
}

Task<Status> NameCheck::check_links(const InodeSummary& summary) {
  const DirectorySummary* directory =
      summary.is_directory() ? census_.directory(summary.id) : nullptr;
  const uint32_t links = directory != nullptr ? 2 + directory->subdirectories : summary.names;
  const bool is_misparented = directory != nullptr && directory->parent != directory->holder;
  if (links == summary.links && !is_misparented) co_return success();

  const Key key = inode_key(summary.id, Kind::inode);
  CO_TRY_ASSIGN(const auto value, co_await draft_.get(key));
  Inode inode = *Inode::decode(summary.id, *value);
  if (links != summary.links) {
    problems_.add(Fault::link_count, "inode {} has {} links, but records {}", raw(summary.id),
                  links, summary.links);
    inode.links = links;
  }
  if (is_misparented) {
    problems_.add(Fault::directory_parent, "directory {} is in directory {}, but records {}",
                  raw(summary.id), raw(directory->holder), raw(directory->parent));
    inode.detail = raw(directory->holder);
  }
  draft_.put(key, inode.encode());
  co_return success();
}

}  // namespace mostfs
