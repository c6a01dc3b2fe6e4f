#include "tests/crash/client.h"

#include <fmt/core.h>

#include "tests/crash/observe.h"
#include "tests/crash/puppet.h"

namespace mostfs::testing {
namespace {

// Keeps an inode from being deleted under an operation.
class InodeHold {
 public:
  InodeHold(Volume& volume, InodeId inode) : live_(volume.live_inodes()), inode_(inode) {
    live_.reference(inode);
  }
  InodeHold(const InodeHold&) = delete;
  ~InodeHold() { live_.forget(inode_, 1); }

 private:
  LiveInodes& live_;
  InodeId inode_;
};

template <class T>
Status without_value(const Result<T>& result) {
  return result.ok() ? success() : result.error();
}

// What the state of the namespace can be to blame for.
bool is_refusal(const Status& status) {
  constexpr std::array kRefusals = {Errc::exists,       Errc::invalid,       Errc::is_directory,
                                    Errc::no_attribute, Errc::not_directory, Errc::not_empty,
                                    Errc::not_found,    Errc::stale};
  return !status.ok() && std::ranges::count(kRefusals, status.error().code()) > 0;
}

std::string text_of(const Name& name) {
  return fmt::format("{}/{}", raw(name.directory), name.text);
}

FileChange change_of(ByteRange range, Version version, SizeRule rule) {
  const auto size = rule == SizeRule::keep ? FileChange::Size::kept : FileChange::Size::at_least;
  return {{range.offset, range.end(), version}, size, range.end()};
}

Task<Status> write_stamped(Volume& volume, InodeId file, ByteRange range, Version version) {
  const Buffer memory(FileBuffer::memory_bytes(range.offset, range.bytes));
  const FileBuffer buffer{memory.data(), range.offset, range.bytes};
  std::ranges::fill(memory.bytes(), kGarbageByte);
  stamp(buffer.payload(), range.offset, version);
  co_return without_value(co_await volume.tenant_io().write(file, buffer, {}));
}

}  // namespace

Task<std::optional<InodeId>> Client::create(Name name, uint32_t type) {
  const NewInode description{.mode = type | 0755, .target = S_ISLNK(type) ? name.text : ""};
  const Result<Inode> made = co_await volume().names().create(name, description);
  const std::optional<InodeId> id = adopt(made, description.target);
  if (id) names().link(*id, name);
  conclude_naming(fmt::format("create {} as inode {}", text_of(name), raw(id.value_or(InodeId()))),
                  without_value(made));
  co_return id;
}

Task<std::optional<InodeId>> Client::create_unnamed() {
  const NewInode description{.mode = S_IFREG | 0755};
  const Result<Inode> made = co_await volume().names().create_unnamed(kRootInode, description);
  const std::optional<InodeId> id = adopt(made, {});
  conclude_naming(fmt::format("create inode {}", raw(id.value_or(InodeId()))), without_value(made));
  co_return id;
}

Task<> Client::link(InodeId inode, Name name) {
  const InodeHold hold(volume(), inode);
  const Result<Inode> linked = co_await volume().names().link(inode, name);
  if (linked.ok()) {
    names().link(inode, name);
    volume().live_inodes().forget(inode, 1);
  }
  conclude_naming(fmt::format("link {} as {}", raw(inode), text_of(name)), without_value(linked));
}

Task<> Client::remove(Name name, bool directory) {
  Task<Status> work =
      directory ? volume().names().remove_directory(name) : volume().names().unlink(name);
  const Status status = co_await work;
  if (status.ok()) names().unlink(name);
  conclude_naming("remove " + text_of(name), status);
}

Task<> Client::rename(Name from, Name to, bool exchange) {
  const RenameRules rules{.exchange = exchange};
  const Status status = co_await volume().names().rename(from, to, rules);
  if (status.ok()) names().rename(from, to, exchange);
  conclude_naming(
      fmt::format("{} {} {}", exchange ? "exchange" : "rename", text_of(from), text_of(to)),
      status);
}

Task<> Client::change_mode(InodeId inode, uint32_t permissions) {
  const AttributeChange change{.mode = permissions};
  const Result<Inode> changed = co_await volume().attributes().change(inode, change);
  uint32_t& mode = names().inodes.at(inode).mode;
  if (changed.ok()) mode = (mode & S_IFMT) | permissions;
  conclude_naming(fmt::format("chmod {}", raw(inode)), without_value(changed));
}

Task<> Client::set_xattr(InodeId inode, std::string_view name, size_t bytes) {
  const std::string value(bytes, static_cast<char>(trial_.random().next()));
  const XattrRules rules;
  const Status status = co_await volume().attributes().set_xattr(inode, name, value, rules);
  if (status.ok()) names().set_xattr(inode, name, value);
  conclude_naming(fmt::format("set {} of {}, {} bytes", name, raw(inode), bytes), status);
}

Task<> Client::remove_xattr(InodeId inode, std::string_view name) {
  const Status status = co_await volume().attributes().remove_xattr(inode, name);
  if (status.ok()) names().inodes.at(inode).xattr_hashes.erase(std::string(name));
  conclude_naming(fmt::format("remove {} of {}", name, raw(inode)), status);
}

Task<> Client::read(InodeId file, ByteRange range) {
  const InodeHold hold(volume(), file);
  const Tick began = trial_.tick();
  FileContent content;
  const Status status = co_await read_into(content, volume(), file, range);
  const std::string operation =
      fmt::format("read {} from {} to {}", raw(file), range.offset, range.end());
  trial_.expect(trial_.model().file(file).check_data(content, began), operation);
  if (!status.ok()) trial_.conclude(operation, status);
}

Task<> Client::write(InodeId file, ByteRange range) {
  const Version version = trial_.model().new_version();
  return change_file(fmt::format("write version {} to", raw(version)), file,
                     change_of(range, version, SizeRule::extend),
                     write_stamped(volume(), file, range, version));
}

Task<> Client::truncate(InodeId file, uint64_t size_bytes) {
  return change_file("truncate", file, {{size_bytes}, FileChange::Size::exactly, size_bytes},
                     volume().space().truncate(file, size_bytes));
}

Task<> Client::allocate(InodeId file, ByteRange range, SizeRule size) {
  return change_file(fmt::format("allocate {} bytes of", range.bytes), file,
                     change_of({range.end(), 0}, Version::zeros, size),
                     volume().space().allocate(file, range, size));
}

Task<> Client::punch_hole(InodeId file, ByteRange range) {
  return change_file("punch", file, change_of(range, Version::zeros, SizeRule::keep),
                     volume().space().punch_hole(file, range));
}

Task<> Client::zero_range(InodeId file, ByteRange range, SizeRule size) {
  return change_file("zero", file, change_of(range, Version::zeros, size),
                     volume().space().zero_range(file, range, size));
}

Task<> Client::sync(InodeId inode, SyncScope scope) {
  const InodeHold hold(volume(), inode);
  const std::string operation =
      fmt::format("{} {}", scope == SyncScope::data ? "fdatasync" : "fsync", raw(inode));
  trial_.note("begin: " + operation);
  const Tick began = trial_.tick();
  const Status status = co_await volume().data().sync(inode, scope);
  if (status.ok() && S_ISREG(names().inodes.at(inode).mode)) trial_.model().sync_file(inode, began);
  if (status.ok() && scope == SyncScope::everything) trial_.model().sync_names(began);
  trial_.conclude(operation, status);
}

Task<> Client::sync_volume() {
  const Tick began = trial_.tick();
  const Status status = co_await volume().sync();
  if (status.ok()) trial_.model().sync_all(began);
  trial_.conclude("sync", status);
}

Task<> Client::rest(Duration duration) {
  co_await trial_.sim().scheduler().sleep_for(duration);
  trial_.conclude("rest", success());
}

void Client::forget(InodeId inode) {
  if (std::erase(remembered_, inode) == 0) return;
  trial_.note(fmt::format("forget {}", raw(inode)));
  if (S_ISREG(names().inodes.at(inode).mode)) volume().data().close_for_writing(inode);
  volume().live_inodes().forget(inode, 1);
}

Task<> Client::move(Move move) {
  Puppet::install(volume()).moves.push_back(move);
  Placement& placement = volume().placement();
  const auto is_pending = [&] {
    const Puppet* const puppet = Puppet::of(volume());
    return puppet != nullptr && !puppet->moves.empty() && volume().store().is_writable();
  };
  const std::string operation =
      fmt::format("copy {} subpages of extent {} to {}{}", move.subpages.count(), raw(move.extent),
                  name(move.to), move.drop_other ? ", and drop the other slot" : "");
  trial_.note("begin: " + operation);
  while (is_pending() || placement.mover().is_moving(move.extent)) {
    placement.steer({}, kTuningInterval);
    co_await trial_.sim().scheduler().sleep_for(std::chrono::milliseconds(2));
  }
  trial_.conclude(operation, success());
}

std::optional<InodeId> Client::adopt(const Result<Inode>& made, std::string_view target) {
  if (!made.ok()) return std::nullopt;
  names().inodes[made->id] = {made->mode, std::string(target)};
  remembered_.push_back(made->id);
  if (made->is_regular()) {
    trial_.model().add_file(made->id, trial_.tick());
    volume().data().open_for_writing(made->id);
  }
  return made->id;
}

void Client::conclude_naming(const std::string& operation, const Status& status) {
  if (is_refusal(status)) return trial_.note(operation + ": " + status.error().message());
  if (status.ok()) trial_.model().names_changed(trial_.tick());
  trial_.conclude(operation, status);
}

Task<> Client::change_file(std::string operation, InodeId file, FileChange change,
                           Task<Status> work) {
  const InodeHold hold(volume(), file);
  operation += fmt::format(" {} from {} to {}", raw(file), change.stretch.begin,
                           static_cast<int64_t>(change.stretch.end));
  trial_.note("begin: " + operation);
  FileHistory& history = trial_.model().file(file);
  const size_t number = history.begin(change, trial_.tick());
  const Status status = co_await work;
  history.end(number, trial_.tick(), status.ok());
  trial_.conclude(operation, status);
}

}  // namespace mostfs::testing
