#include "fs/fuse/kernel_protocol.h"

#include <linux/fuse.h>
#include <sys/uio.h>
#include <unistd.h>

#include <array>
#include <cstring>
#include <optional>

namespace mostfs {
namespace {

// These are newer than some of the kernel headers that we build against.
constexpr uint32_t kOpcodeTmpfile = 51;
constexpr uint32_t kOpcodeStatx = 52;
constexpr int32_t kNotifyPrune = 9;
constexpr uint32_t kInitExtended = 1U << 30;
constexpr uint32_t kInit2DirectIoAllowsMmap = 1U << 4;
constexpr uint32_t kInit2HasSyncfs = 1U << 12;
constexpr uint32_t kOpenParallelDirectWrites = 1U << 6;

static_assert(kWriteHeaderBytes == sizeof(fuse_in_header) + sizeof(fuse_write_in));

// The flags of fuse_init_in and fuse_init_out, whose second word old headers call padding.
struct InitFlags {
  uint32_t first = 0;
  uint32_t second = 0;
};
constexpr size_t kFlagsAt = offsetof(fuse_init_in, flags);
constexpr size_t kRequestFlags2At = 16;
constexpr size_t kReplyFlags2At = 32;

// libfuse answers a request on the thread that gave it the request, and before it returns.
thread_local std::optional<InitFlags> offered_flags;
thread_local bool opening_directly = false;

uint32_t word_at(ConstBytes bytes, size_t at) {
  uint32_t word = 0;
  if (at + sizeof(word) <= bytes.size()) std::memcpy(&word, &bytes[at], sizeof(word));
  return word;
}

void set_bits_at(Bytes bytes, size_t at, uint32_t bits) {
  const uint32_t word = word_at(bytes, at) | bits;
  if (at + sizeof(word) <= bytes.size()) std::memcpy(&bytes[at], &word, sizeof(word));
}

// With KILLPRIV_V2 the kernel stops asking for security.capability before every write. From Linux
// 7.4, it offers root to pass sync(2) on to a mount that is not fuseblk.
void extend_handshake(Bytes reply, const InitFlags& offered) {
  set_bits_at(reply, kFlagsAt,
              offered.first & (FUSE_HANDLE_KILLPRIV_V2 | FUSE_PARALLEL_DIROPS | kInitExtended));
  if ((offered.first & kInitExtended) == 0) return;
  set_bits_at(reply, kReplyFlags2At, offered.second & (kInit2DirectIoAllowsMmap | kInit2HasSyncfs));
}

ssize_t send_reply(int fd, iovec* parts, int count, void* /*userdata*/) {
  if (count == 2) {
    const Bytes body(static_cast<std::byte*>(parts[1].iov_base), parts[1].iov_len);
    if (offered_flags) extend_handshake(body, *offered_flags);
    if (opening_directly) {
      set_bits_at(body.last(sizeof(fuse_open_out)), offsetof(fuse_open_out, open_flags),
                  kOpenParallelDirectWrites);
    }
  }
  offered_flags.reset();
  return ::writev(fd, parts, count);
}

ssize_t receive_request(int fd, void* buffer, size_t bytes, void* /*userdata*/) {
  return ::read(fd, buffer, bytes);
}

}  // namespace

RequestExtras inspect_request(Bytes request) {
  auto& header = *reinterpret_cast<fuse_in_header*>(request.data());
  const ConstBytes body = request.subspan(sizeof(header));
  RequestExtras extras;
  switch (header.opcode) {
    case FUSE_INIT:
      offered_flags = {word_at(body, kFlagsAt), word_at(body, kRequestFlags2At)};
      break;
    case FUSE_DESTROY: extras.is_destroy = true; break;
    case FUSE_WRITE:
      extras.drop_set_ids =
          (word_at(body, offsetof(fuse_write_in, write_flags)) & FUSE_WRITE_KILL_SUIDGID) != 0;
      break;
    case FUSE_SETATTR:
      extras.drop_set_ids =
          (word_at(body, offsetof(fuse_setattr_in, valid)) & FATTR_KILL_SUIDGID) != 0;
      break;
    case FUSE_SYNCFS:
      header.opcode = FUSE_FSYNCDIR;
      extras.is_syncfs = true;
      break;
    case kOpcodeTmpfile:
      header.opcode = FUSE_CREATE;
      extras.is_tmpfile = true;
      break;
    case kOpcodeStatx:
      header.opcode = FUSE_GETATTR;
      extras.is_statx = true;
      break;
    default: break;
  }
  return extras;
}

KernelAbilities abilities_offered(const fuse_conn_info& connection) {
  constexpr unsigned kMinorOfLinux616 = 44;
  const InitFlags offered = offered_flags.value_or(InitFlags());
  const bool is_extended = (offered.first & kInitExtended) != 0;
  return {.can_skip_opendir = (connection.capable & FUSE_CAP_NO_OPENDIR_SUPPORT) != 0,
          .has_coherent_direct_io = is_extended && (offered.second & kInit2DirectIoAllowsMmap) != 0,
          .tracks_writeback = connection.proto_minor >= kMinorOfLinux616};
}

int attach_session(fuse_session* session, int fd) {
  fuse_custom_io io{};
  io.writev = send_reply;
  io.read = receive_request;
  return fuse_session_custom_io(session, &io, fd);
}

void reply_parallel_open(fuse_req_t request, fuse_file_info file) {
  file.direct_io = 1;
  opening_directly = true;
  fuse_reply_open(request, &file);
  opening_directly = false;
}

void reply_statx(fuse_req_t request, const struct statx& status, uint64_t valid_seconds) {
  const struct {
    uint64_t valid_seconds;
    std::array<uint64_t, 3> unused;
    struct statx status;
  } reply{valid_seconds, {}, status};
  static_assert(sizeof(reply) == 288);
  fuse_reply_buf(request, reinterpret_cast<const char*>(&reply), sizeof(reply));
}

Status notify_prune(fuse_session* session, fuse_ino_t inode) {
  const struct {
    fuse_out_header header;
    uint32_t count;
    std::array<uint32_t, 3> unused;
    uint64_t inode;
  } message{{sizeof(message), kNotifyPrune, 0}, 1, {}, inode};
  if (::write(fuse_session_fd(session), &message, sizeof(message)) < 0) return Errc::unsupported;
  return success();
}

}  // namespace mostfs
