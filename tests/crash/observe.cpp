#include "tests/crash/observe.h"

#include <fmt/core.h>

#include "tests/crash/puppet.h"

namespace mostfs::testing {
namespace {

Task<Status> observe_inode(Volume& volume, InodeId id, Names& names) {
  CO_TRY_ASSIGN(const Inode inode, co_await volume.attributes().get(id));
  NamedInode& named = names.inodes[id];
  named.mode = inode.mode;
  if (S_ISLNK(inode.mode)) {
    CO_TRY_ASSIGN(named.target, co_await volume.names().read_link(id));
  }
  CO_TRY_ASSIGN(const auto xattrs, co_await volume.attributes().list_xattrs(id));
  for (const std::string& name : xattrs) {
    CO_TRY_ASSIGN(const std::string value, co_await volume.attributes().get_xattr(id, name));
    names.set_xattr(id, name, value);
  }
  if (!inode.is_directory()) co_return success();

  const ListingRequest all_but_the_dots{.cookie = 2, .bytes = SIZE_MAX};
  CO_TRY_ASSIGN(const auto entries, co_await volume.names().list(id, all_but_the_dots));
  for (const ListedEntry& entry : entries) {
    named.entries[entry.name] = entry.id;
    if (!names.inodes.contains(entry.id)) CO_TRY(co_await observe_inode(volume, entry.id, names));
  }
  co_return success();
}

// Holes are not read, so that a sparse file is cheap.
Task<Result<FileContent>> observe_file(Volume& volume, InodeId id) {
  CO_TRY_ASSIGN(const Inode inode, co_await volume.attributes().get(id));
  const auto map_all = [&](Transaction& transaction) {
    return RunMap(transaction, id).map(FileBlocks::covering(0, inode.size_bytes));
  };
  CO_TRY_ASSIGN(const Mapping mapping, co_await volume.store().transact(Intent::read, map_all));

  FileContent content;
  for (const Run& run : mapping.runs) {
    if (run.unwritten) continue;
    const uint64_t end = run.end() * kBlockBytes;
    content.append({content.end(), run.file_block * kBlockBytes});
    for (uint64_t offset = content.end(); offset < end; offset += kMaxTransferBytes) {
      const ByteRange part{offset, std::min(end - offset, kMaxTransferBytes)};
      CO_TRY(co_await read_into(content, volume, id, part));
    }
  }
  content.append({content.end(), inode.size_bytes});
  co_return content;
}

}  // namespace

Task<Result<Observation>> observe(Volume& volume) {
  Observation found;
  CO_TRY(co_await observe_inode(volume, kRootInode, found.names));

  Puppet& puppet = Puppet::install(volume);
  for (const auto& [id, inode] : found.names.inodes) {
    if (!S_ISREG(inode.mode)) continue;
    puppet.reads = Tier::performance;
    CO_TRY_ASSIGN(found.files[id], co_await observe_file(volume, id));
    const ExtentTable& table = volume.placement().table();
    if (table.mirrored_count() + table.packed().subpages() == 0) continue;
    puppet.reads = Tier::capacity;
    CO_TRY_ASSIGN(const FileContent again, co_await observe_file(volume, id));
    if (again != found.files[id]) {
      co_return Error(Errc::corrupt, fmt::format("inode {}: its two copies disagree", raw(id)));
    }
  }
  puppet.reads.reset();
  co_return found;
}

Task<Status> read_into(FileContent& content, Volume& volume, InodeId file, ByteRange range) {
  const Buffer memory(FileBuffer::memory_bytes(range.offset, range.bytes));
  const FileBuffer buffer{memory.data(), range.offset, range.bytes};
  CO_TRY_ASSIGN(const uint64_t bytes, co_await volume.data().read(file, buffer, false));
  content.append(buffer.payload().first(bytes), range.offset);
  co_return success();
}

}  // namespace mostfs::testing
