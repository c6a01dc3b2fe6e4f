#include "tests/mount/harness/async_requests.h"

#include <fcntl.h>
#include <sys/syscall.h>

#include <algorithm>

#include "tests/mount/harness/files.h"
#include "tests/mount/harness/process.h"

namespace mostfs::testing {

AsyncRequests::AsyncRequests(const std::string& path, Direction direction, std::span<char> memory,
                             size_t bytes_each, size_t count)
    : file_(open_file(path, O_DIRECT | (direction == Direction::read ? O_RDONLY : O_WRONLY))) {
  checked(static_cast<int>(::syscall(SYS_io_setup, count, &context_)), "io_setup");
  for (size_t i = 0; i < count; ++i) {
    const size_t offset = i * bytes_each % memory.size();
    iocb& request = requests_.emplace_back();
    request.aio_lio_opcode = direction == Direction::read ? IOCB_CMD_PREAD : IOCB_CMD_PWRITE;
    request.aio_fildes = file_.get();
    request.aio_buf = reinterpret_cast<uintptr_t>(&memory[offset]);
    request.aio_nbytes = bytes_each;
    request.aio_offset = static_cast<int64_t>(offset);
  }
}

AsyncRequests::~AsyncRequests() {
  if (sending_.valid()) sending_.wait();
  ::syscall(SYS_io_destroy, context_);
}

void AsyncRequests::start() {
  sending_ = std::async(std::launch::async, [this] {
    for (iocb& request : requests_) {
      iocb* const one = &request;
      checked(static_cast<int>(::syscall(SYS_io_submit, context_, 1, &one)), "io_submit");
    }
  });
}

bool AsyncRequests::are_all_sent() const {
  return sending_.wait_for(Duration::zero()) == std::future_status::ready;
}

size_t AsyncRequests::finish() {
  sending_.get();
  std::vector<io_event> events(requests_.size());
  timespec patience{std::chrono::duration_cast<std::chrono::seconds>(kPatience).count(), 0};
  events.resize(checked(static_cast<int>(::syscall(SYS_io_getevents, context_, events.size(),
                                                   events.size(), events.data(), &patience)),
                        "io_getevents"));
  return std::ranges::count(events, static_cast<int64_t>(requests_.front().aio_nbytes),
                            &io_event::res);
}

}  // namespace mostfs::testing
