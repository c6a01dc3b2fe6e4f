#include "fs/fuse/transfer.h"

#include "fs/fuse/request.h"

namespace mostfs {
namespace {

// A write up to this size is copied out of the request's buffer, and a larger one takes the buffer.
constexpr size_t kCopiedWriteBytes = 64 * kKiB;

}  // namespace

Transfer::Transfer(Session& session, InodeId file, Direction direction, uint64_t offset,
                   uint64_t bytes)
    : session_(session), file_(file), direction_(direction), buffer_{nullptr, offset, bytes} {}

Transfer::Owned Transfer::for_read(Session& session, InodeId file, uint64_t offset,
                                   uint64_t bytes) {
  return Owned(new Transfer(session, file, Direction::read, offset, bytes));
}

Transfer::Owned Transfer::for_write(Session& session, InodeId file, uint64_t offset,
                                    ConstBytes data, Origin origin) {
  Owned transfer(new Transfer(session, file, Direction::write, offset, data.size()));
  if (std::optional<Pipe>& pipe = Arrival::current().pipe; pipe) {
    transfer->pipe_.emplace(std::move(*pipe)).park();
    ++session.transfers.parked;
    if (origin == Origin::program) transfer->copied_bytes_ = std::ssize(data);
    session.transfers.pipes.add_copied_bytes(transfer->copied_bytes_);
  } else {
    transfer->keep_arrived_data(data);
  }
  return transfer;
}

// This cannot fail: if there is no memory for a copy, even a small write takes the buffer.
void Transfer::keep_arrived_data(ConstBytes data) {
  Result<Buffer> copy = Errc::too_large;
  if (data.size() <= kCopiedWriteBytes) {
    copy = Buffer::allocate(FileBuffer::memory_bytes(buffer_.offset, buffer_.bytes));
  }
  copy.ok() ? hold(std::move(*copy)) : hold(std::move(Arrival::current().buffer), kBlockBytes);
  if (buffer_.payload().data() != data.data()) {
    std::memmove(buffer_.payload().data(), data.data(), data.size());
  }
  arrived_bytes_ = memory_.size() + Lanes::kOverheadBytes;
  session_.transfers.arrived_bytes += arrived_bytes_;
}

Task<Result<std::byte*>> Transfer::provide() {
  if (buffer_.bytes > kMaxTransferBytes) co_return Errc::invalid;
  const uint64_t bytes =
      std::max(FileBuffer::memory_bytes(buffer_.offset, buffer_.bytes), kBlockBytes);
  place_ = session_.transfers.lanes.try_enter_at_once(bytes);
  if (!place_) CO_TRY(co_await wait_in_lane(bytes));
  if (Result<Buffer> memory = Buffer::allocate(bytes); memory.ok()) {
    hold(std::move(*memory));
  } else {
    CO_TRY(co_await wait_for_memory(bytes));
  }
  if (pipe_) CO_TRY(co_await empty_pipe());
  co_return buffer_.memory;
}

Task<Status> Transfer::wait_in_lane(uint64_t bytes) {
  CO_TRY_ASSIGN(const DeviceNeed need,
                co_await session_.volume.data().device_need(file_, buffer_.blocks(), direction_));
  place_ = co_await session_.transfers.lanes.enter(need, file_, bytes);
  co_return success();
}

// The request fails only if no other has memory to give back, so that a shortage slows cached
// writes down and does not lose them.
Task<Status> Transfer::wait_for_memory(uint64_t bytes) {
  for (;;) {
    const bool may_get_better = session_.transfers.with_memory > 0;
    if (Result<Buffer> memory = Buffer::allocate(bytes); memory.ok()) {
      hold(std::move(*memory));
      co_return success();
    }
    if (!may_get_better) co_return Errc::no_memory;
    co_await session_.transfers.ended.wait();
  }
}

Task<Status> Transfer::empty_pipe() {
  co_await EventLoop::leave_core();
  const Status status = pipe_->read(buffer_.payload());
  drop_pipe();
  co_await EventLoop::enter_core();
  co_return status;
}

void Transfer::drop_pipe() {
  pipe_.reset();
  --session_.transfers.parked;
  session_.transfers.pipes.add_copied_bytes(-copied_bytes_);
}

void Transfer::hold(Buffer memory, size_t skipped_bytes) {
  memory_ = std::move(memory);
  buffer_.memory = memory_.data() + skipped_bytes;
  ++session_.transfers.with_memory;
}

Task<Status> Transfer::wait_for_kernel(Task<Status> task) {
  if (buffer_.memory == nullptr) co_return co_await task;
  Transfers& all = session_.transfers;
  --all.with_memory;
  all.ended.notify_all();
  const Status status = co_await task;
  ++all.with_memory;
  co_return status;
}

// This needs no lock, and does nothing the second time.
void Transfer::free_memory() {
  Transfers& all = session_.transfers;
  all.arrival_buffers.give_back(std::exchange(memory_, Buffer()));
  all.arrived_bytes -= std::exchange(arrived_bytes_, 0);
  if (pipe_) drop_pipe();
}

void Transfer::release() {
  Transfers& all = session_.transfers;
  free_memory();
  if (std::exchange(buffer_.memory, nullptr) != nullptr) --all.with_memory;
  if (const auto place = std::exchange(place_, std::nullopt)) all.lanes.leave(*place);
  all.ended.notify_all();
}

// The place is given up only after the memory, which a read needs until it has been answered.
Detached Transfer::end(std::unique_ptr<Transfer> transfer) {
  transfer->free_memory();
  co_await EventLoop::enter_core();
  transfer->release();
}

}  // namespace mostfs
