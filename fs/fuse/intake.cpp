#include "fs/fuse/intake.h"

#include <linux/fuse.h>

#include "extent/runtime/log.h"
#include "fs/fuse/handshake.h"

namespace mostfs {
namespace {

// Writes may bring this much data into memory before pipes are used. A pipe costs a direct write
// another copy, so there is room for 32 writes of 1 MiB.
constexpr uint64_t kMostArrivedBytes = 36 * kMiB;

// This leaves room for all that the kernel sends in the background, and for some thousands of
// threads that wait for us.
constexpr uint64_t kMostRequests = kBackgroundRequests + 4096;

}  // namespace

Result<Bytes> Intake::take() {
  turns_.acquire();
  if (!has_room()) return Errc::busy;
  Transfers& transfers = session_.transfers;
  Result<Buffer> buffer = transfers.arrival_buffers.take();
  if (!buffer.ok()) return Errc::busy;
  Arrival& arrival = Arrival::current();
  arrival.buffer = std::move(*buffer);
  const Bytes room = arrival.buffer.bytes().subspan(kBlockBytes - kWriteHeaderBytes);

  // While any write is parked the next ones are as well, which keeps a stream in order.
  const bool has_memory = transfers.arrived_bytes < kMostArrivedBytes;
  if (!has_memory || transfers.parked > 0) {
    std::optional<Pipe> pipe = transfers.pipes.take();
    if (pipe) return read_through(std::move(*pipe), room);
  }
  // If all the memory is with writes that wait for the kernel, only further requests can free it.
  if (has_memory || transfers.with_memory == 0) return read_whole(room);
  return Errc::busy;
}

void Intake::finish() {
  Arrival& arrival = Arrival::current();
  arrival.pipe.reset();
  session_.transfers.arrival_buffers.give_back(std::move(arrival.buffer));
  turns_.release();
}

// A request such as SEEK_DATA waits for others that the kernel has yet to send. So we stop reading
// only while some read or write is sure to end without them.
bool Intake::has_room() const {
  const bool is_full = session_.requests_under_way >= kMostRequests || !refill_spare_memory();
  return !is_full || session_.transfers.with_memory == 0;
}

Result<Bytes> Intake::read_whole(Bytes room) const {
  const ssize_t bytes = ::read(fuse_fd_, room.data(), room.size());
  if (bytes < 0) return static_cast<Errc>(errno);
  return room.first(bytes);
}

// A write's data stays in the pipe, and its place in the returned bytes is not filled.
Result<Bytes> Intake::read_through(Pipe pipe, Bytes room) {
  const Result<size_t> bytes = pipe.fill_from(fuse_fd_);
  if (!bytes.ok()) {
    const int number = static_cast<int>(bytes.error().code());
    // In both cases the kernel has failed at most that one request.
    if (number == ENOMEM || number == EIO) return Errc::busy;
    if (number != ENOSYS && number != EPERM && number != EINVAL) return bytes.error();
    log(Severity::warning, "cannot splice from /dev/fuse: " + bytes.error().message() +
                               "; many waiting writes will hold up other requests");
    session_.transfers.pipes.give_up();
    return Errc::busy;
  }
  const Bytes request = room.first(*bytes);
  const Bytes headers = request.first(std::min(request.size(), kWriteHeaderBytes));
  TRY(pipe.read(headers));
  if (reinterpret_cast<const fuse_in_header*>(headers.data())->opcode == FUSE_WRITE) {
    Arrival::current().pipe.emplace(std::move(pipe));
  } else {
    TRY(pipe.read(request.subspan(headers.size())));
  }
  return request;
}

}  // namespace mostfs
