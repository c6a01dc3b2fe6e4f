#include "fs/fuse/pipes.h"

#include <fcntl.h>
#include <sys/resource.h>

#include "fs/data/file_data.h"

namespace mostfs {
namespace {

constexpr size_t kMostPipes = 8192;
constexpr size_t kMostReusablePipes = 64;

// So many descriptors are left for the devices, the loops, and the inlets of reusable pipes.
constexpr size_t kOtherDescriptors = 512;

// Returns how many pipes there are descriptors for.
size_t make_room_for_pipes() {
  rlimit limit{};
  if (::getrlimit(RLIMIT_NOFILE, &limit) != 0) return 0;
  const rlim_t wanted = kMostPipes + kOtherDescriptors;
  const rlimit raised{std::clamp(wanted, limit.rlim_cur, limit.rlim_max), limit.rlim_max};
  if (::setrlimit(RLIMIT_NOFILE, &raised) == 0) limit = raised;
  return std::clamp<rlim_t>(limit.rlim_cur, kOtherDescriptors, wanted) - kOtherDescriptors;
}

}  // namespace

// A request takes one of the pipe's places for each page and one for its headers, and a pipe has a
// power of two of them. So it must be twice the size of the data, but without CAP_SYS_RESOURCE it
// can be no larger than fs.pipe-max-size, which is 1 MiB by default.
PipeStock::PipeStock()
    : largest_transfer_bytes_(kMaxTransferBytes),
      most_copied_bytes_(::sysconf(_SC_PHYS_PAGES) / 8 * ::sysconf(_SC_PAGESIZE)) {
  // An ordinary user has a small quota of pipe space, which that user's other programs need.
  if (::geteuid() != 0) return;
  for (const size_t bytes : {kMaxTransferBytes, kMaxTransferBytes / 2}) {
    if (!open_pipe(2 * bytes)) continue;
    largest_transfer_bytes_ = bytes;
    most_taken_ = make_room_for_pipes();
    spares_.reserve(kMostReusablePipes);
    return;
  }
}

std::optional<Pipe> PipeStock::take() {
  const std::scoped_lock lock(mutex_);
  if (taken_ >= most_taken_ || copied_bytes_ >= most_copied_bytes_) return std::nullopt;
  if (spares_.empty()) {
    std::optional<Ends> opened = open_pipe(2 * largest_transfer_bytes_);
    if (!opened) return std::nullopt;
    spares_.push_back(std::move(*opened));
  }
  ++taken_;
  Pipe pipe(*this, std::move(spares_.back()));
  spares_.pop_back();
  return pipe;
}

std::optional<PipeStock::Ends> PipeStock::open_pipe(size_t bytes) {
  std::array<int, 2> fds{};
  if (::pipe2(fds.data(), O_CLOEXEC | O_NONBLOCK) != 0) return std::nullopt;
  Ends ends{UniqueFd(fds[0]), UniqueFd(fds[1])};
  if (::fcntl(ends.inlet.get(), F_SETPIPE_SZ, static_cast<int>(bytes)) < 0) return std::nullopt;
  return ends;
}

Pipe::~Pipe() {
  if (!ends_.outlet.valid()) return;
  const std::scoped_lock lock(stock_.mutex_);
  --stock_.taken_;
  if (ends_.inlet.valid() && held_bytes_ == 0 && stock_.spares_.size() < kMostReusablePipes) {
    stock_.spares_.push_back(std::move(ends_));
  }
}

Result<size_t> Pipe::fill_from(int fuse_fd) {
  const ssize_t bytes = ::splice(fuse_fd, nullptr, ends_.inlet.get(), nullptr,
                                 stock_.largest_transfer_bytes_ + kBlockBytes, 0);
  if (bytes < 0) return static_cast<Errc>(errno);
  held_bytes_ = bytes;
  return held_bytes_;
}

Status Pipe::read(Bytes into) {
  if (into.empty()) return success();
  const ssize_t bytes = ::read(ends_.outlet.get(), into.data(), into.size());
  if (bytes != std::ssize(into)) return Error(Errc::io, "a request is not whole in its pipe");
  held_bytes_ -= into.size();
  return success();
}

// Each place in a pipe takes some of the kernel's memory. If the data is spread over more pages
// than its size suggests, the kernel refuses the smaller size.
void Pipe::park() {
  if (stock_.taken_ <= kMostReusablePipes) return;
  for (const size_t bytes : {held_bytes_, 2 * held_bytes_ + kBlockBytes}) {
    if (bytes >= 2 * stock_.largest_transfer_bytes_) break;
    if (::fcntl(ends_.inlet.get(), F_SETPIPE_SZ, static_cast<int>(bytes)) >= 0) break;
  }
  ends_.inlet = UniqueFd();
}

}  // namespace mostfs
