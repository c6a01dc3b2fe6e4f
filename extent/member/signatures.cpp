#include "extent/member/signatures.h"

#include <fmt/core.h>

#include <cstring>

#include "extent/format/codec.h"
#include "extent/member/identify.h"
#include "extent/member/signature_probe.h"
#include "extent/runtime/log.h"

namespace mostfs {
namespace {

// Erasing one signature can bring another to light. For example, libblkid passes over a RAID
// superblock for as long as a partition table says that it belongs to a partition.
constexpr int kMostWipingPasses = 4;

// This is also true of a slot that held tree nodes only in the past, or that cannot be read.
bool may_hold_tree_nodes(const FileDevice& member, uint64_t slot_start) {
  const Buffer slot(kExtentBytes);
  const ssize_t bytes =
      ::pread(member.fd(), slot.data(), slot.size(), static_cast<off_t>(slot_start));
  if (bytes < 0) return true;
  const std::string_view content = format::as_text(slot.bytes().first(bytes));
  const std::string_view magic(format::kNodeMagic.data(), format::kNodeMagic.size());
  for (size_t at = 0; at < content.size(); at += format::kNodeBytes) {
    if (content.substr(at).starts_with(magic)) return true;
  }
  return false;
}

// Users choose the bytes of file data, and names and attributes in the journal and in tree nodes.
// What they have deleted stays in free slots. But the last slot, where the signatures at the end of
// a device lie, is never given to file data: the lowest free slot is taken, and one is held back.
bool may_be_user_content(const FileDevice& member, const Superblock& superblock, Tier tier,
                         uint64_t offset) {
  const uint64_t head_bytes = tier == Tier::performance ? raw(format::kJournalStart) : kExtentBytes;
  if (offset < head_bytes) return false;
  if (offset + kExtentBytes < member_bytes(superblock, tier)) return true;
  return may_hold_tree_nodes(member, offset - offset % kExtentBytes);
}

Error formatted_again(const std::string& path, const Signature& signature) {
  const std::string cause =
      fmt::format("{} has been formatted again: it holds {}, and can be opened read-only at most",
                  path, signature.description);
  return Error(Errc::exists, cause)
      .with_next_step(
          fmt::format("if nothing uses that, erase it with `wipefs --force --offset {} {}`",
                      signature.offset.value(), path));
}

// Both superblocks lie before the journal. An old one would outrank the new by its generation.
Status zero_head(const FileDevice& device) {
  const Buffer zeros(raw(format::kJournalStart));
  std::memset(zeros.data(), 0, zeros.size());
  const ssize_t written = ::pwrite(device.fd(), zeros.data(), zeros.size(), 0);
  if (written >= 0 && static_cast<size_t>(written) == zeros.size()) return success();
  return Error::from_errno(written < 0 ? errno : ENOSPC, "cannot write to " + device.path());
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

  const Findings findings = find_signatures(device);
  if (!findings.signatures.empty()) return std::optional(findings.signatures.front().description);
  TRY(findings.completeness);
  return std::optional<std::string>();
}

Status check_holds_nothing(const FileDevice& device, std::string_view force_flag) {
  const Result<std::optional<std::string>> contents = describe_contents(device);
  if (!contents.ok()) {
    return Error(contents.error().code(), fmt::format("{}; use {} to overwrite whatever it holds",
                                                      contents.error().message(), force_flag));
  }
  if (!*contents) return success();
  return Error(Errc::exists, fmt::format("{} holds {}; use {} to overwrite it", device.path(),
                                         **contents, force_flag));
}

Status check_not_reformatted(const FileDevice& member, const Superblock& superblock, Tier tier) {
  const Findings findings = find_signatures(member);
  for (const Signature& signature : findings.signatures) {
    if (signature.offset && !may_be_user_content(member, superblock, tier, *signature.offset)) {
      return formatted_again(member.path(), signature);
    }
  }
  if (!findings.completeness.ok()) log(Severity::warning, findings.completeness.error().message());
  return success();
}

Status wipe_signatures(const FileDevice& device) {
  for (int pass = 0; pass < kMostWipingPasses; ++pass) {
    TRY_ASSIGN(const size_t erased, erase_signatures(device));
    if (pass == 0) TRY(zero_head(device));
    if (pass > 0 && erased == 0) break;
  }
  if (::fsync(device.fd()) != 0)
    return Error::from_errno(errno, "cannot write to " + device.path());
  return success();
}

}  // namespace mostfs
