// The FUSE requests that deal with names.
#include <cstdio>
#include <string>
#include <vector>

#include "fs/fuse/request.h"

namespace mostfs {
namespace {

// A Name that outlives the request's buffer.
struct OwnedName {
  OwnedName(fuse_ino_t parent, const char* name) : directory{parent}, text(name) {}
  Name view() const { return {directory, text}; }

  InodeId directory;
  std::string text;
};

NewInode new_inode_for(fuse_req_t request, mode_t mode, dev_t device = 0) {
  const fuse_ctx& caller = *fuse_req_ctx(request);
  return {mode, caller.uid, caller.gid, caller.umask, device};
}

fuse_entry_param entry_for(fuse_req_t request, const Inode& inode) {
  fuse_entry_param entry = entry_of(inode);
  entry.attr_timeout = Session::of(request).cache.attribute_seconds(inode);
  return entry;
}

void reply_entry(fuse_req_t request, const Inode& inode) {
  const fuse_entry_param entry = entry_for(request, inode);
  fuse_reply_entry(request, &entry);
}

// Answering with inode 0 lets the kernel remember that the name does not exist.
Task<Result<Inode>> lookup_or_absence(Session& session, Name name) {
  const Result<Inode> inode = co_await session.volume.names().lookup(name);
  if (inode.ok()) co_return session.cache.as_shown(*inode);
  if (inode.error().code() == Errc::not_found) co_return Inode();
  co_return inode;
}

void on_lookup(fuse_req_t request, fuse_ino_t parent, const char* text) {
  serve(
      request,
      [name = OwnedName(parent, text), &session = Session::of(request)](Volume&) {
        return lookup_or_absence(session, name.view());
      },
      reply_entry);
}

Task<Status> forget_inodes(Session& session, std::span<const fuse_forget_data> forgotten) {
  LiveInodes& live = session.volume.live_inodes();
  for (const fuse_forget_data& one : forgotten) {
    const InodeId id{one.ino};
    live.forget(id, one.nlookup);
    if (!live.is_referenced(id)) session.cache.note_forgotten(id);
  }
  co_return success();
}

void on_forget_many(fuse_req_t request, size_t count, fuse_forget_data* first) {
  serve(
      request,
      [all = std::vector(first, first + count), &session = Session::of(request)](Volume&) {
        return forget_inodes(session, all);
      },
      fuse_reply_none);
}

void on_forget(fuse_req_t request, fuse_ino_t inode, uint64_t lookups) {
  fuse_forget_data one{inode, lookups};
  on_forget_many(request, 1, &one);
}

void on_mknod(fuse_req_t request, fuse_ino_t parent, const char* text, mode_t mode, dev_t device) {
  serve(
      request,
      [name = OwnedName(parent, text), inode = new_inode_for(request, mode, device)](
          Volume& volume) { return volume.names().create(name.view(), inode); },
      reply_entry);
}

void on_mkdir(fuse_req_t request, fuse_ino_t parent, const char* text, mode_t mode) {
  on_mknod(request, parent, text, S_IFDIR | (mode & ALLPERMS), 0);
}

void on_symlink(fuse_req_t request, const char* link, fuse_ino_t parent, const char* text) {
  serve(
      request,
      [name = OwnedName(parent, text), target = std::string(link),
       inode = new_inode_for(request, S_IFLNK | ACCESSPERMS)](Volume& volume) mutable {
        inode.target = target;
        return volume.names().create(name.view(), inode);
      },
      reply_entry);
}

struct CreatedFile {
  Inode inode;
  fuse_file_info handle{};
};

// An empty name asks for a file without one, for O_TMPFILE.
Task<Result<CreatedFile>> create_and_open(Session& session, Name name, NewInode description,
                                          fuse_file_info wanted, pid_t caller) {
  Namespace& names = session.volume.names();
  Task<Result<Inode>> creation = name.text.empty()
                                     ? names.create_unnamed(name.directory, description)
                                     : names.create(name, description);
  CO_TRY_ASSIGN(const Inode inode, co_await creation);
  const fuse_file_info handle = co_await open_handle(session, inode, wanted, caller);
  co_return CreatedFile{session.cache.as_created(inode), handle};
}

void on_create(fuse_req_t request, fuse_ino_t parent, const char* text, mode_t mode,
               fuse_file_info* file) {
  serve(
      request,
      [name = OwnedName(parent, Arrival::current().extras.is_tmpfile ? "" : text),
       inode = new_inode_for(request, S_IFREG | (mode & ALLPERMS)), wanted = handle_for(*file),
       caller = thread_of(request), &session = Session::of(request)](Volume&) {
        return create_and_open(session, name.view(), inode, wanted, caller);
      },
      [](fuse_req_t done, const CreatedFile& created) {
        const fuse_entry_param entry = entry_for(done, created.inode);
        fuse_reply_create(done, &entry, &created.handle);
      });
}

Task<Status> pull_for_new_name(Session& session, InodeId id, pid_t caller) {
  session.kills.note_user(id, caller);
  return session.cache.pull_whole_file(id);
}

// Programs publish a finished file by linking it, and may still have it open.
Task<Result<Inode>> link_whole_file(Session& session, InodeId id, Name name, pid_t caller) {
  CO_TRY(co_await pull_for_new_name(session, id, caller));
  CO_TRY_ASSIGN(const Inode inode, co_await session.volume.names().link(id, name));
  co_return session.cache.as_shown(inode);
}

void on_link(fuse_req_t request, fuse_ino_t inode, fuse_ino_t parent, const char* text) {
  serve(
      request,
      [inode, name = OwnedName(parent, text), caller = thread_of(request),
       &session = Session::of(request)](Volume&) {
        return link_whole_file(session, InodeId{inode}, name.view(), caller);
      },
      reply_entry);
}

void on_unlink(fuse_req_t request, fuse_ino_t parent, const char* text) {
  serve(request, [name = OwnedName(parent, text)](Volume& volume) {
    return volume.names().unlink(name.view());
  });
}

void on_rmdir(fuse_req_t request, fuse_ino_t parent, const char* text) {
  serve(request, [name = OwnedName(parent, text)](Volume& volume) {
    return volume.names().remove_directory(name.view());
  });
}

Task<Result<InodeId>> inode_named(Volume& volume, Name name) {
  CO_TRY_ASSIGN(const Inode inode, co_await volume.names().lookup(name));
  volume.live_inodes().forget(inode.id, 1);
  co_return inode.id;
}

// A file that takes another's name must bring its data, or a crash would leave neither text there.
// The kernel keeps both names as they are until it has our answer.
Task<Status> pull_before_replacing(Session& session, Name from, Name to, const RenameRules& rules,
                                   pid_t caller) {
  const Result<InodeId> target = co_await inode_named(session.volume, to);
  if (!target.ok() && target.error().code() == Errc::not_found) co_return success();
  CO_TRY(target);
  CO_TRY_ASSIGN(const InodeId source, co_await inode_named(session.volume, from));
  CO_TRY(co_await pull_for_new_name(session, source, caller));
  if (rules.exchange) CO_TRY(co_await pull_for_new_name(session, *target, caller));
  co_return success();
}

Task<Status> rename_whole_file(Session& session, Name from, Name to, RenameRules rules,
                               pid_t caller) {
  if (session.cache.may_hold_dirty_pages() && !rules.no_replace) {
    CO_TRY(co_await pull_before_replacing(session, from, to, rules, caller));
  }
  co_return co_await session.volume.names().rename(from, to, rules);
}

void on_rename(fuse_req_t request, fuse_ino_t old_parent, const char* old_text,
               fuse_ino_t new_parent, const char* new_text, unsigned flags) {
  if ((flags & ~(RENAME_NOREPLACE | RENAME_EXCHANGE | RENAME_WHITEOUT)) != 0) {
    fuse_reply_err(request, EINVAL);
    return;
  }
  RenameRules rules{(flags & RENAME_NOREPLACE) != 0, (flags & RENAME_EXCHANGE) != 0};
  if ((flags & RENAME_WHITEOUT) != 0) rules.whiteout = new_inode_for(request, S_IFCHR);
  serve(request, [from = OwnedName(old_parent, old_text), to = OwnedName(new_parent, new_text),
                  rules, caller = thread_of(request), &session = Session::of(request)](Volume&) {
    return rename_whole_file(session, from.view(), to.view(), rules, caller);
  });
}

void on_readlink(fuse_req_t request, fuse_ino_t inode) {
  serve(
      request, [inode](Volume& volume) { return volume.names().read_link(InodeId{inode}); },
      [](fuse_req_t done, const std::string& target) {
        fuse_reply_readlink(done, target.c_str());
      });
}

enum class EntryForm { names_only, with_attributes };

// Returns the size of the entry, and writes it only if it fits.
size_t encode_listed(fuse_req_t request, std::span<char> room, const ListedEntry& listed,
                     EntryForm form) {
  fuse_entry_param entry = listed.inode ? entry_for(request, *listed.inode) : fuse_entry_param{};
  entry.attr.st_ino = raw(listed.id);
  if (!listed.inode) entry.attr.st_mode = listed.type;
  const char* const name = listed.name.c_str();
  const auto cookie = static_cast<off_t>(listed.cookie);
  return form == EntryForm::with_attributes
             ? fuse_add_direntry_plus(request, room.data(), room.size(), name, &entry, cookie)
             : fuse_add_direntry(request, room.data(), room.size(), name, &entry.attr, cookie);
}

Task<Result<std::vector<ListedEntry>>> list_as_shown(Session& session, InodeId directory,
                                                     ListingRequest wanted) {
  CO_TRY_ASSIGN(auto listing, co_await session.volume.names().list(directory, wanted));
  for (ListedEntry& listed : listing) {
    if (listed.inode) listed.inode = session.cache.as_shown(*listed.inode);
  }
  co_return listing;
}

template <EntryForm kForm>
void on_readdir(fuse_req_t request, fuse_ino_t inode, size_t bytes, off_t cookie, fuse_file_info*) {
  const ListingRequest wanted{static_cast<uint64_t>(cookie), bytes,
                              encode_listed(request, {}, ListedEntry(), kForm),
                              kForm == EntryForm::with_attributes};
  serve(
      request,
      [=, &session = Session::of(request)](Volume&) {
        return list_as_shown(session, InodeId{inode}, wanted);
      },
      [bytes](fuse_req_t done, const std::vector<ListedEntry>& listing) {
        std::vector<char> reply(bytes);
        size_t used = 0;
        for (const ListedEntry& listed : listing) {
          used += encode_listed(done, std::span(reply).subspan(used), listed, kForm);
        }
        fuse_reply_buf(done, reply.data(), used);
      });
}

// A directory handle holds nothing. After ENOSYS the kernel stops asking, and caches listings.
void on_opendir(fuse_req_t request, fuse_ino_t, fuse_file_info* file) {
  Session::of(request).kernel.can_skip_opendir ? fuse_reply_err(request, ENOSYS)
                                               : fuse_reply_open(request, file);
}

void on_fsyncdir(fuse_req_t request, fuse_ino_t, int, fuse_file_info*) {
  serve(
      request,
      [everything = Arrival::current().extras.is_syncfs, &session = Session::of(request)](
          Volume& volume) { return everything ? sync_mount(session) : volume.names().sync(); },
      IfKilled::answer_at_once);
}

}  // namespace

void add_name_operations(fuse_lowlevel_ops& operations) {
  operations.lookup = on_lookup;
  operations.forget = on_forget;
  operations.forget_multi = on_forget_many;
  operations.mknod = on_mknod;
  operations.mkdir = on_mkdir;
  operations.symlink = on_symlink;
  operations.create = on_create;
  operations.link = on_link;
  operations.unlink = on_unlink;
  operations.rmdir = on_rmdir;
  operations.rename = on_rename;
  operations.readlink = on_readlink;
  operations.opendir = on_opendir;
  operations.readdir = on_readdir<EntryForm::names_only>;
  operations.readdirplus = on_readdir<EntryForm::with_attributes>;
  operations.fsyncdir = on_fsyncdir;
}

}  // namespace mostfs
