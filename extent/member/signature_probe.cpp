#include "extent/member/signature_probe.h"

#include <blkid.h>
#include <fcntl.h>
#include <fmt/core.h>

#include <cstdlib>
#include <memory>

namespace mostfs {
namespace {

// libblkid knows about a hundred kinds of signature, and ZFS alone has 512 magic numbers to erase.
constexpr int kMostProbeSteps = 2048;

// It goes through the device's own descriptor, since the path may lead elsewhere by now. libblkid
// reads and writes unaligned, so O_DIRECT is off for as long as the object lives.
class SignatureProbe {
 public:
  explicit SignatureProbe(const FileDevice& device)
      : device_(device), flags_(::fcntl(device.fd(), F_GETFL)) {
    blkid_probe probe = handle_.get();
    if (probe == nullptr || ::fcntl(device.fd(), F_SETFL, flags_ & ~O_DIRECT) != 0 ||
        blkid_probe_set_device(probe, device.fd(), 0, 0) != 0) {
      note_failure();
      steps_left_ = 0;
      return;
    }
    blkid_probe_enable_superblocks(probe, 1);
    blkid_probe_set_superblocks_flags(
        probe, BLKID_SUBLKS_TYPE | BLKID_SUBLKS_MAGIC | BLKID_SUBLKS_BADCSUM);
    blkid_probe_enable_partitions(probe, 1);
    blkid_probe_set_partitions_flags(probe, BLKID_PARTS_MAGIC | BLKID_PARTS_FORCE_GPT);
  }
  SignatureProbe(const SignatureProbe&) = delete;
  SignatureProbe& operator=(const SignatureProbe&) = delete;

  // libblkid has turned readahead off, which a device without O_DIRECT needs.
  ~SignatureProbe() {
    ::posix_fadvise(device_.fd(), 0, 0, POSIX_FADV_NORMAL);
    ::fcntl(device_.fd(), F_SETFL, flags_);
  }

  // It goes on after a kind of signature whose place cannot be read.
  std::optional<Signature> next() {
    while (steps_left_-- > 0) {
      errno = 0;
      const int outcome = blkid_do_probe(handle_.get());
      if (outcome == 0) return current();
      if (outcome > 0) break;
      note_failure();
    }
    return std::nullopt;
  }

  Status erase_current() {
    if (blkid_do_wipe(handle_.get(), 0) == 0) return success();
    return Error::from_errno(errno, "cannot erase a signature on " + device_.path());
  }

  const Status& completeness() const { return completeness_; }

 private:
  const char* value(const char* name) const {
    const char* text = nullptr;
    return blkid_probe_lookup_value(handle_.get(), name, &text, nullptr) == 0 ? text : nullptr;
  }

  Signature current() const {
    const char* const table = value("PTTYPE");
    const char* const type = value("TYPE");
    Signature signature{table ? fmt::format("a partition table ({})", table)
                              : fmt::format("a signature of {}", type ? type : "something")};
    if (const char* const offset = value(table ? "PTMAGIC_OFFSET" : "SBMAGIC_OFFSET")) {
      signature.offset = std::strtoull(offset, nullptr, 10);
    }
    return signature;
  }

  void note_failure() {
    if (!completeness_.ok()) return;
    const int number = errno != 0 ? errno : EIO;
    completeness_ = Error::from_errno(
        number, fmt::format("cannot search all of {} for other programs' data", device_.path()));
  }

  const FileDevice& device_;
  int flags_;
  std::unique_ptr<blkid_struct_probe, decltype(&blkid_free_probe)> handle_{blkid_new_probe(),
                                                                           blkid_free_probe};
  int steps_left_ = kMostProbeSteps;
  Status completeness_;
};

}  // namespace

Findings find_signatures(const FileDevice& device) {
  SignatureProbe probe(device);
  Findings findings;
  while (auto signature = probe.next()) findings.signatures.push_back(std::move(*signature));
  findings.completeness = probe.completeness();
  return findings;
}

Result<size_t> erase_signatures(const FileDevice& device) {
  SignatureProbe probe(device);
  size_t erased = 0;
  for (; probe.next(); ++erased) TRY(probe.erase_current());
  return erased;
}

}  // namespace mostfs
