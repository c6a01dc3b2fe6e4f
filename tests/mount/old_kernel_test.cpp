// Plays the part of kernels that are older or newer than the one that runs the tests, over a socket
// that stands in for /dev/fuse.
#include <fcntl.h>
#include <linux/fuse.h>
#include <poll.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/syscall.h>

#include <future>
#include <latch>

#include "extent/member/members.h"
#include "fs/fuse/server.h"
#include "fs/volume.h"
#include "tests/mount/harness/mount_test.h"

namespace mostfs::testing {
namespace {

template <class Message>
std::string text_of(const Message& message) {
  return {reinterpret_cast<const char*>(&message), sizeof(message)};
}

template <class Message>
Message message_at(const std::string& text, size_t offset) {
  Message message{};
  if (offset < text.size()) text.copy(reinterpret_cast<char*>(&message), sizeof(message), offset);
  return message;
}

class PlayedKernel {
 public:
  PlayedKernel() {
    std::array<int, 2> ends{};
    checked(::socketpair(AF_UNIX, SOCK_SEQPACKET | SOCK_NONBLOCK, 0, ends.data()), "socketpair");
    own_end_ = UniqueFd(ends[0]);
    daemons_end_ = UniqueFd(ends[1]);
    const int room_bytes = 32 * kMiB;
    for (const int end : ends) {
      checked(::setsockopt(end, SOL_SOCKET, SO_SNDBUFFORCE, &room_bytes, sizeof(int)),
              "setsockopt");
    }
  }

  int daemons_end() const { return daemons_end_.get(); }

  void send(uint32_t opcode, uint64_t inode, const std::string& body) {
    fuse_in_header header{};
    header.len = sizeof(header) + body.size();
    header.opcode = opcode;
    header.unique = ++requests_;
    header.nodeid = inode;
    const std::string request = text_of(header) + body;
    EXPECT_EQ(::write(own_end_.get(), request.data(), request.size()), std::ssize(request));
  }

  // Returns the body of the next answer, which must report success. It is empty if none comes.
  std::string receive() {
    pollfd readable{own_end_.get(), POLLIN, 0};
    std::string message(kBlockBytes, 0);
    while (::poll(&readable, 1, 30'000) > 0) {
      EXPECT_GT(::read(own_end_.get(), message.data(), message.size()), 0);
      const auto header = message_at<fuse_out_header>(message, 0);
      if (header.unique == 0) continue;  // This one is a notification.
      EXPECT_EQ(header.error, 0);
      return message.substr(sizeof(header), header.len - sizeof(header));
    }
    return "";
  }

 private:
  UniqueFd own_end_;
  UniqueFd daemons_end_;
  uint64_t requests_ = 0;
};

// Unlike seteuid(), this changes only the calling thread.
void act_as(uid_t user) {
  EXPECT_EQ(::syscall(SYS_setresuid, -1, user, -1), 0);
}

// Each notification that would wait in a real kernel waits for `pages_written` instead.
Status serve_as_ordinary_user(const DevicePaths& paths, int fuse_fd, std::latch& pages_written) {
  TRY_ASSIGN(const Members members,
             open_members({paths.performance, paths.capacity, Access::read_write}));
  Core core;
  TRY_ASSIGN(const auto loop, EventLoop::create(core));
  TRY_ASSIGN(const auto volume,
             loop->run(Volume::open(core.scheduler, devices_of(members), {}, 1)));
  ServerHooks hooks;
  hooks.serving = [] { act_as(0); };
  hooks.caught_up = [] {};
  hooks.free_space_changed = [](uint64_t) {};
  hooks.dirty_limit_bytes = [] { return uint64_t{0}; };
  hooks.before_waiting = [&] { pages_written.wait(); };
  hooks.finish = [&] { EXPECT_TRUE(loop->run(volume->close()).ok()); };

  // A server that does not start as root uses no pipes, so every write arrives with its data.
  constexpr uid_t kNobody = 65534;
  act_as(kNobody);
  return serve_fuse(core, *volume, fuse_fd, ServerSettings(), hooks);
}

using OldKernel = MountTest;

TEST_F(OldKernel, WritesThatBypassTheCacheLetInTheCachedWriteThatTheyWaitFor) {
  constexpr int kWrites = 50;
  const ImagePair images(16 * kMiB, 16 * kMiB);  // Space is always short on so small a volume.
  TestVolume volume(images.paths());
  PlayedKernel kernel;
  std::latch pages_written(1);
  std::future<Status> served =
      std::async(std::launch::async, serve_as_ordinary_user, images.paths(), kernel.daemons_end(),
                 std::ref(pages_written));
  kernel.send(FUSE_INIT, 0, text_of(fuse_init_in{.major = 7, .minor = 31}));
  kernel.receive();
  kernel.send(FUSE_CREATE, FUSE_ROOT_ID,
              text_of(fuse_create_in{.flags = O_WRONLY, .mode = S_IFREG}) + "file" + '\0');
  const std::string created = kernel.receive();
  const uint64_t inode = message_at<fuse_entry_out>(created, 0).nodeid;
  const auto opened = message_at<fuse_open_out>(created, sizeof(fuse_entry_out));
  EXPECT_NE(opened.open_flags & FOPEN_DIRECT_IO, 0U);

  // Each of these takes a buffer of 1 MiB, so together they have more than writes may bring along.
  fuse_write_in write{.fh = opened.fh, .size = 128 * kKiB};
  const std::string data(write.size, 'x');
  for (int i = 0; i < kWrites; ++i) kernel.send(FUSE_WRITE, inode, text_of(write) + data);
  write.write_flags = FUSE_WRITE_CACHE;
  kernel.send(FUSE_WRITE, inode, text_of(write) + data);
  EXPECT_NE(kernel.receive(), "");
  pages_written.count_down();
  for (int i = 0; i < kWrites; ++i) EXPECT_NE(kernel.receive(), "");

  kernel.send(FUSE_DESTROY, 0, "");
  EXPECT_TRUE(served.get().ok());
  volume.expect_clean();
}

using NewKernel = MountTest;

TEST_F(NewKernel, IsAskedToPassSyncOnOnlyIfItOffersTo) {
  constexpr uint32_t kInitExtended = 1U << 30;
  constexpr uint32_t kHasSyncfs = 1U << (44 - 32);
  constexpr size_t kSecondFlagsOfReply = 32;
  const ImagePair images(16 * kMiB, 16 * kMiB);
  const TestVolume volume(images.paths());
  for (const uint32_t offered : {0U, kHasSyncfs}) {
    PlayedKernel kernel;
    std::latch pages_written(0);
    std::future<Status> served =
        std::async(std::launch::async, serve_as_ordinary_user, images.paths(), kernel.daemons_end(),
                   std::ref(pages_written));
    const std::array<uint32_t, 16> init = {7, 47, 0, kInitExtended, offered};
    kernel.send(FUSE_INIT, 0, text_of(init));
    EXPECT_EQ(message_at<uint32_t>(kernel.receive(), kSecondFlagsOfReply) & kHasSyncfs, offered);
    kernel.send(FUSE_DESTROY, 0, "");
    EXPECT_TRUE(served.get().ok());
  }
}

}  // namespace
}  // namespace mostfs::testing
