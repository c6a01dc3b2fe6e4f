#include "extent/member/erase.h"

#include <unistd.h>

#include <array>
#include <cstring>
#include <vector>

#include "extent/format/codec.h"
#include "extent/format/layout.h"
#include "extent/member/udev.h"

namespace mostfs {
namespace {

struct OurMark {
  DeviceOffset offset;
  std::array<char, 8> magic;
};

constexpr std::array kOurMarks = {OurMark{format::kSuperblockOffsets[0], format::kSuperblockMagic},
                                  OurMark{format::kSuperblockOffsets[1], format::kSuperblockMagic},
                                  OurMark{format::kCopyMapOffset, format::kCopyMapMagic}};
constexpr size_t kMarkBytes = sizeof(format::Superblock);
static_assert(kMarkBytes == sizeof(format::CopyMap));

// A mark is smaller than what direct I/O can move, so the block around it is kept too.
struct MarkedBlock {
  off_t offset;
  Buffer block;
};

Result<std::vector<MarkedBlock>> read_marked_blocks(const FileDevice& device) {
  std::vector<MarkedBlock> found;
  for (const OurMark& mark : kOurMarks) {
    Buffer block(kBlockBytes);
    const auto offset = static_cast<off_t>(raw(mark.offset));
    const ssize_t bytes = ::pread(device.fd(), block.data(), block.size(), offset);
    if (bytes < 0) return Error::from_errno(errno, "cannot read " + device.path());
    const std::string_view magic(mark.magic.data(), mark.magic.size());
    if (static_cast<size_t>(bytes) == block.size() &&
        format::as_text(block.bytes()).starts_with(magic)) {
      found.push_back({offset, std::move(block)});
    }
  }
  return found;
}

}  // namespace

Status check_has_our_marks(const FileDevice& device) {
  TRY_ASSIGN(const std::vector<MarkedBlock> found, read_marked_blocks(device));
  if (!found.empty()) return success();
  return Error(Errc::not_found,
               device.path() + " is not a mostfs device; `wipefs` erases other signatures");
}

Status erase_our_marks(const FileDevice& device) {
  const UdevLock lock({&device});
  TRY_ASSIGN(const std::vector<MarkedBlock> found, read_marked_blocks(device));
  for (const auto& [offset, block] : found) {
    std::memset(block.data(), 0, kMarkBytes);
    const ssize_t written = ::pwrite(device.fd(), block.data(), block.size(), offset);
    if (written < 0 || static_cast<size_t>(written) != block.size()) {
      return Error::from_errno(written < 0 ? errno : EIO, "cannot write to " + device.path());
    }
  }
  if (::fsync(device.fd()) == 0) return success();
  return Error::from_errno(errno, "cannot write to " + device.path());
}

}  // namespace mostfs
