#include "extent/member/signatures.h"

#include <blkid.h>
#include <fcntl.h>
#include <fmt/core.h>

#include <cstring>
#include <memory>

#include "extent/member/identify.h"

namespace mostfs {
namespace {

// libblkid reads and writes unaligned, so it needs a descriptor of its own, without O_DIRECT.
struct SignatureProbe {
  UniqueFd fd;
  std::unique_ptr<blkid_struct_probe, decltype(&blkid_free_probe)> handle{blkid_new_probe(),
                                                                          blkid_free_probe};
};

constexpr blkid_loff_t kWholeDevice = 0;

Result<SignatureProbe> start_probe(const std::string& path, int open_mode, blkid_loff_t bytes) {
  SignatureProbe probe{UniqueFd(::open(path.c_str(), open_mode | O_CLOEXEC))};
  blkid_probe handle = probe.handle.get();
  if (!probe.fd.valid() || !handle ||
      blkid_probe_set_device(handle, probe.fd.get(), 0, bytes) != 0) {
    return Error::from_errno(errno, "cannot probe " + path);
  }
  blkid_probe_enable_superblocks(handle, 1);
  blkid_probe_set_superblocks_flags(handle,
                                    BLKID_SUBLKS_TYPE | BLKID_SUBLKS_MAGIC | BLKID_SUBLKS_BADCSUM);
  blkid_probe_enable_partitions(handle, 1);
  blkid_probe_set_partitions_flags(handle, BLKID_PARTS_MAGIC | BLKID_PARTS_FORCE_GPT);
  return probe;
}

Result<std::optional<std::string>> describe_foreign_contents(const std::string& path,
                                                             blkid_loff_t bytes) {
  TRY_ASSIGN(const SignatureProbe probe, start_probe(path, O_RDONLY, bytes));
  const int outcome = blkid_do_probe(probe.handle.get());
  if (outcome < 0) return Error(Errc::io, "cannot probe " + path);
  if (outcome > 0) return std::optional<std::string>();

  const char* type = "something";
  if (blkid_probe_lookup_value(probe.handle.get(), "PTTYPE", &type, nullptr) == 0) {
    return std::optional(fmt::format("a partition table ({})", type));
  }
  blkid_probe_lookup_value(probe.handle.get(), "TYPE", &type, nullptr);
  return std::optional(fmt::format("a signature of {}", type));
}

Status wipe_foreign_signatures(const std::string& path) {
  TRY_ASSIGN(const SignatureProbe probe, start_probe(path, O_RDWR, kWholeDevice));
  while (blkid_do_probe(probe.handle.get()) == 0) {
    if (blkid_do_wipe(probe.handle.get(), 0) != 0) {
      return Error::from_errno(errno, "cannot erase a signature on " + path);
    }
  }
  return success();
}

}  // namespace

Result<std::optional<std::string>> describe_contents(const FileDevice& device) {
  const Result<Superblock> ours = identify(device);
  if (ours.ok()) {
    return std::optional(
        fmt::format("the {} device of the mostfs volume {}", name(tier_of(*ours)), uuid_of(*ours)));
  }
  const Errc reason = ours.error().code();
  if (reason == Errc::corrupt || reason == Errc::unsupported) {
    return std::optional<std::string>("a mostfs volume that this build cannot read");
  }
  if (reason != Errc::not_found) return ours.error();
  return describe_foreign_contents(device.path(), kWholeDevice);
}

// Further on, a signature may be the content of a file.
Status check_not_reformatted(const FileDevice& member, const Superblock&, Tier) {
  const auto contents = describe_foreign_contents(member.path(), raw(format::kJournalStart));
  if (!contents.ok() || !*contents) return success();
  return Error(
      Errc::exists,
      fmt::format("{} has been formatted again: it holds {}, and can be opened read-only at most",
                  member.path(), **contents));
}

Status wipe_signatures(const FileDevice& device) {
  TRY(wipe_foreign_signatures(device.path()));

  // Both superblocks lie before the journal. An old one would outrank the new by its generation.
  const Buffer zeros(raw(format::kJournalStart));
  std::memset(zeros.data(), 0, zeros.size());
  const ssize_t written = ::pwrite(device.fd(), zeros.data(), zeros.size(), 0);
  if (written >= 0 && static_cast<size_t>(written) < zeros.size()) {
    return Error::from_errno(ENOSPC, "cannot write to " + device.path());
  }
  if (written < 0 || ::fsync(device.fd()) != 0) {
    return Error::from_errno(errno, "cannot write to " + device.path());
  }
  return success();
}

}  // namespace mostfs
