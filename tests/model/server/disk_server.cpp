#include "tests/model/server/disk_server.h"

#define FUSE_USE_VERSION 35
#include <fcntl.h>
#include <fuse_lowlevel.h>
#include <poll.h>
#include <sys/signalfd.h>

#include <algorithm>
#include <array>
#include <charconv>
#include <csignal>
#include <cstdlib>
#include <map>
#include <utility>

#include "extent/runtime/log.h"

namespace mostfs::testing {
namespace {

constexpr double kAttributeLifeSeconds = 1e6;
constexpr fuse_ino_t kFirstFileInode = FUSE_ROOT_ID + 1;

// Turns FUSE requests into disk requests, and holds each answer back until its time.
class DiskFiles {
 public:
  explicit DiskFiles(std::vector<std::unique_ptr<ServedDisk>> disks) : disks_(std::move(disks)) {
    files_.push_back({"power", Kind::power, nullptr});
    for (const auto& disk : disks_) {
      files_.push_back({disk->name(), Kind::disk, disk.get()});
      files_.push_back({disk->name() + ".control", Kind::control, disk.get()});
      files_.push_back({disk->name() + ".counters", Kind::counters, disk.get()});
    }
  }

  void lookup(fuse_req_t request, fuse_ino_t /*parent*/, const char* name) {
    const auto found = std::ranges::find(files_, name, &File::name);
    if (found == files_.end()) return refuse(request, Errc::not_found);
    const fuse_ino_t inode = kFirstFileInode + (found - files_.begin());
    const fuse_entry_param entry{.ino = inode,
                                 .attr = attributes(inode),
                                 .attr_timeout = kAttributeLifeSeconds,
                                 .entry_timeout = kAttributeLifeSeconds};
    fuse_reply_entry(request, &entry);
  }

  void getattr(fuse_req_t request, fuse_ino_t inode, fuse_file_info*) {
    const struct stat status = attributes(inode);
    fuse_reply_attr(request, &status, kAttributeLifeSeconds);
  }

  // One name for each call.
  void readdir(fuse_req_t request, fuse_ino_t, size_t size, off_t position, fuse_file_info*) {
    std::vector<char> entry(size);
    size_t used = 0;
    if (std::cmp_less(position, files_.size())) {
      const struct stat status = attributes(kFirstFileInode + position);
      used = fuse_add_direntry(request, entry.data(), size, files_[position].name.c_str(), &status,
                               position + 1);
    }
    fuse_reply_buf(request, entry.data(), used);
  }

  void open(fuse_req_t request, fuse_ino_t inode, fuse_file_info* info) {
    if (file(inode).kind == Kind::disk && (info->flags & O_TRUNC) != 0) {
      return refuse(request, Errc::not_permitted);
    }
    info->direct_io = 1;
    fuse_reply_open(request, info);
  }

  void read(fuse_req_t request, fuse_ino_t inode, size_t size, off_t offset, fuse_file_info*) {
    const File& source = file(inode);
    if (source.kind == Kind::disk) {
      return submit(request, *source.disk, DiskOperation::read, offset, size, nullptr);
    }
    std::string text;
    if (offset == 0 && source.kind == Kind::counters) text = source.disk->counters_json();
    if (offset == 0 && source.kind == Kind::power) text = powered_ ? "on\n" : "cut\n";
    fuse_reply_buf(request, text.data(), std::min(size, text.size()));
  }

  void write(fuse_req_t request, fuse_ino_t inode, const char* data, size_t size, off_t offset,
             fuse_file_info*) {
    const File& target = file(inode);
    if (target.kind == Kind::disk) {
      return submit(request, *target.disk, DiskOperation::write, offset, size, data);
    }
    if (target.kind == Kind::counters) return refuse(request, Errc::not_permitted);
    const Status obeyed = target.kind == Kind::power ? switch_power({data, size})
                                                     : target.disk->configure({data, size});
    if (!obeyed.ok()) {
      log(Severity::error, obeyed.error().within(target.name).message());
      return refuse(request, obeyed.error().code());
    }
    pending_.merge(held_);  // answer_due() holds them again if their disk is still stalled.
    fuse_reply_write(request, size);
  }

  void fsync(fuse_req_t request, fuse_ino_t inode, int /*data_only*/, fuse_file_info*) {
    if (file(inode).kind != Kind::disk) return refuse(request, Errc::invalid);
    submit(request, *file(inode).disk, DiskOperation::flush, 0, 0, nullptr);
  }

  // A discard takes no time, and is durable at once: the worst case for one that comes too early.
  void fallocate(fuse_req_t request, fuse_ino_t inode, int mode, off_t offset, off_t size,
                 fuse_file_info*) {
    const bool zeroing = (mode & (FALLOC_FL_PUNCH_HOLE | FALLOC_FL_ZERO_RANGE)) != 0;
    if (file(inode).kind != Kind::disk || !zeroing) return refuse(request, Errc::invalid);
    if (!powered_) return refuse(request, Errc::io);
    const Status discarded = file(inode).disk->store().discard(offset, size);
    fuse_reply_err(request, discarded.ok() ? 0 : EIO);
  }

  // Sends the answers that are due, and says how long it is until the next.
  std::optional<Duration> answer_due() {
    while (!pending_.empty()) {
      const Duration wait = pending_.begin()->first - std::chrono::steady_clock::now();
      if (wait > Duration::zero()) return wait;
      auto due = pending_.extract(pending_.begin());
      if (due.mapped().disk->is_stalled()) {
        held_.insert(std::move(due));
      } else {
        answer(due.mapped());
      }
    }
    return std::nullopt;
  }

  void fail_pending() {
    pending_.merge(held_);
    for (const auto& [due, pending] : pending_) refuse(pending.reply_to, Errc::io);
    pending_.clear();
  }

 private:
  enum class Kind { disk, control, counters, power };
  struct File {
    std::string name;
    Kind kind;
    ServedDisk* disk;
  };
  struct Pending {
    fuse_req_t reply_to;
    ServedDisk* disk;
    DiskRequest request;
  };

  static void refuse(fuse_req_t request, Errc code) {
    fuse_reply_err(request, static_cast<int>(code));
  }

  const File& file(fuse_ino_t inode) const { return files_.at(inode - kFirstFileInode); }

  struct stat attributes(fuse_ino_t inode) const {
    struct stat status = {};
    status.st_ino = inode;
    status.st_mode = inode == FUSE_ROOT_ID ? S_IFDIR | 0700 : S_IFREG | 0600;
    status.st_nlink = 1;
    status.st_uid = ::getuid();
    if (inode != FUSE_ROOT_ID && file(inode).kind == Kind::disk) {
      status.st_size = std::ssize(file(inode).disk->store().bytes());
    }
    return status;
  }

  void submit(fuse_req_t reply_to, ServedDisk& disk, DiskOperation operation, uint64_t offset,
              uint64_t size, const char* data) {
    if (!powered_) return refuse(reply_to, Errc::io);
    const uint64_t end = disk.store().bytes().size();
    if (data != nullptr && offset + size > end) return refuse(reply_to, Errc::no_space);
    offset = std::min(offset, end);
    const DiskRequest request{operation, offset, std::min(size, end - offset),
                              std::chrono::steady_clock::now()};
    const Result<TimePoint> due = disk.start(request, {data, data == nullptr ? 0 : size});
    if (!due.ok()) return refuse(reply_to, due.error().code());
    pending_.emplace(*due, Pending{reply_to, &disk, request});
  }

  static void answer(const Pending& pending) {
    const auto& [reply_to, disk, request] = pending;
    disk->finish(request);
    if (request.operation == DiskOperation::read) {
      fuse_reply_buf(reply_to, disk->store().bytes().data() + request.offset_bytes, request.bytes);
    } else if (request.operation == DiskOperation::write) {
      fuse_reply_write(reply_to, request.bytes);
    } else {
      fuse_reply_err(reply_to, 0);
    }
  }

  Status switch_power(std::string_view command) {
    if (command.ends_with('\n')) command.remove_suffix(1);
    if (command == "on") {
      powered_ = true;
      return success();
    }
    constexpr std::string_view kCut = "cut ";
    uint64_t seed = 0;
    if (!command.starts_with(kCut) ||
        std::from_chars(command.begin() + kCut.size(), command.end(), seed).ec != std::errc{}) {
      return Error(Errc::invalid, "write 'cut SEED' or 'on'");
    }
    powered_ = false;
    fail_pending();
    Random random(seed);
    for (const auto& disk : disks_) disk->lose_power(random);
    return success();
  }

  std::vector<std::unique_ptr<ServedDisk>> disks_;
  std::vector<File> files_;
  std::multimap<TimePoint, Pending> pending_;
  std::multimap<TimePoint, Pending> held_;  // They are due, but their disk is stalled.
  bool powered_ = true;
};

template <auto Method, class... Arguments>
void to_disk_files(fuse_req_t request, Arguments... arguments) {
  (static_cast<DiskFiles*>(fuse_req_userdata(request))->*Method)(request, arguments...);
}

// The kernel's default of 12 would cap the queue depth of the disks.
void allow_deep_queues(void* /*files*/, fuse_conn_info* connection) {
  connection->max_background = 4096;
  connection->congestion_threshold = 4096;
}

constexpr fuse_lowlevel_ops kDiskFileOperations = {
    .init = allow_deep_queues,
    .lookup = to_disk_files<&DiskFiles::lookup>,
    .getattr = to_disk_files<&DiskFiles::getattr>,
    .open = to_disk_files<&DiskFiles::open>,
    .read = to_disk_files<&DiskFiles::read>,
    .write = to_disk_files<&DiskFiles::write>,
    .fsync = to_disk_files<&DiskFiles::fsync>,
    .readdir = to_disk_files<&DiskFiles::readdir>,
    .fallocate = to_disk_files<&DiskFiles::fallocate>,
};

UniqueFd watch_stop_signals() {
  sigset_t signals;
  ::sigemptyset(&signals);
  ::sigaddset(&signals, SIGINT);
  ::sigaddset(&signals, SIGTERM);
  ::sigprocmask(SIG_BLOCK, &signals, nullptr);
  return UniqueFd(::signalfd(-1, &signals, SFD_CLOEXEC));
}

void serve_until_stopped(fuse_session* session, DiskFiles& files, const UniqueFd& stop) {
  const int kernel = fuse_session_fd(session);
  ::fcntl(kernel, F_SETFL, O_NONBLOCK);
  std::array<pollfd, 2> sources = {{{kernel, POLLIN, 0}, {stop.get(), POLLIN, 0}}};
  fuse_buf buffer = {};  // NOLINT(bugprone-invalid-enum-default-initialization): no flags.
  while (fuse_session_exited(session) == 0 && sources[1].revents == 0) {
    const std::optional<Duration> wait = files.answer_due();
    const auto [seconds, nanoseconds] = std::ldiv(wait.value_or(Duration{}).count(), 1'000'000'000);
    const timespec timeout = {seconds, nanoseconds};
    if (::ppoll(sources.data(), sources.size(), wait ? &timeout : nullptr, nullptr) <= 0) continue;
    if (sources[0].revents != 0 && fuse_session_receive_buf(session, &buffer) > 0) {
      fuse_session_process_buf(session, &buffer);
    }
  }
  files.fail_pending();
  std::free(buffer.mem);
}

}  // namespace

Status serve_disks(const std::string& directory, std::vector<std::unique_ptr<ServedDisk>> disks) {
  DiskFiles files(std::move(disks));
  const UniqueFd stop = watch_stop_signals();

  std::string program = "disk_server";
  char* words = program.data();
  fuse_args arguments = FUSE_ARGS_INIT(1, &words);
  const std::unique_ptr<fuse_session, void (*)(fuse_session*)> session(
      fuse_session_new(&arguments, &kDiskFileOperations, sizeof kDiskFileOperations, &files),
      fuse_session_destroy);
  fuse_opt_free_args(&arguments);
  if (!session || fuse_session_mount(session.get(), directory.c_str()) != 0) {
    return Error(Errc::io, "cannot mount on " + directory);
  }
  serve_until_stopped(session.get(), files, stop);
  fuse_session_unmount(session.get());
  return success();
}

}  // namespace mostfs::testing
