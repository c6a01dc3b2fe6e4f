// What the programs do about other programs' signatures on a device.
#include <fcntl.h>
#include <fmt/core.h>

#include <array>
#include <cstring>
#include <filesystem>

#include "tests/mount/harness/mount_test.h"

namespace mostfs::testing {
namespace {

constexpr uint64_t kSignedDeviceBytes = 64 * kMiB;  // libblkid looks for ZFS on nothing smaller.
constexpr uint32_t kRaidMagic = 0xa92b4efc;

// A label holds only as much of another program's format as libblkid looks at.
struct Label {
  std::string type;
  uint64_t offset;
  std::string bytes = std::string(512, '\0');

  template <class Number>
  Label& put(size_t at, Number number) {
    std::memcpy(&bytes[at], &number, sizeof(number));
    return *this;
  }
  Label& put_text(size_t at, std::string_view text) {
    text.copy(&bytes[at], text.size());
    return *this;
  }

  void write_to(const std::string& device) const {
    const UniqueFd file = open_file(device, O_WRONLY | O_SYNC);
    ASSERT_EQ(::pwrite(file.get(), bytes.data(), bytes.size(), static_cast<off_t>(offset)),
              std::ssize(bytes));
  }
  bool is_on(const std::string& device) const {
    return attempt({"wipefs", "--force", device}).output.find(type) != std::string::npos;
  }
};

uint32_t crc32_from(uint32_t crc, std::string_view bytes) {
  for (const char byte : bytes) {
    crc ^= static_cast<uint8_t>(byte);
    for (int bit = 0; bit < 8; ++bit) crc = crc >> 1 ^ ((crc & 1) != 0 ? 0xedb88320 : 0);
  }
  return crc;
}

Label lvm_label() {
  Label label{"LVM2_member", 512};
  label.put_text(0, "LABELONE").put(8, uint64_t{1}).put(20, 32).put_text(24, "LVM2 001");
  label.put_text(32, std::string(32, 'a'));
  return label.put(16, crc32_from(0xf597a6cf, label.bytes.substr(20)));
}

Label raid_1_label(uint64_t offset) {
  Label label{"linux_raid_member", offset};
  label.put(0, kRaidMagic).put(4, 1).put(144, offset / 512);
  return label.put(216, static_cast<uint32_t>(kRaidMagic + 1 + offset / 512));
}

// Unlike the later versions, it does not say where it belongs.
Label raid_0_90_label(uint64_t device_bytes) {
  return Label{"linux_raid_member", device_bytes - 64 * kKiB}.put(0, kRaidMagic).put(8, 90);
}

Label backup_gpt(uint64_t device_bytes) {
  const uint64_t last = device_bytes / 512 - 1;
  Label label{"gpt", device_bytes - 512};
  label.put_text(0, "EFI PART").put(8, 0x10000).put(12, 92).put(24, last).put(32, uint64_t{1});
  label.put(40, uint64_t{34}).put(48, last - 33).put(72, last - 32).put(80, 128).put(84, 128);
  label.put(88, ~crc32_from(~0U, std::string(128 * 128, '\0')));
  return label.put(16, ~crc32_from(~0U, label.bytes.substr(0, 92)));
}

// Older versions of libblkid go by these uberblocks, and newer ones by the label's name-value list.
Label zfs_uberblocks(uint64_t label_offset) {
  Label label{"zfs_member", label_offset + 128 * kKiB, std::string(4 * kKiB, '\0')};
  for (size_t at = 0; at < label.bytes.size(); at += kKiB) label.put(at, uint64_t{0xbab10c});
  return label;
}

class Signatures : public MountTest {
 protected:
  static Outcome mount(const TestVolume& volume, const std::string& options = "rw") {
    Outcome outcome = attempt({program("mount.mostfs"), volume.devices().performance, volume.root(),
                               "-o", options + ",device=" + volume.devices().capacity});
    if (outcome.exit_code != 0) return outcome;
    run({"umount", volume.root()});
    EXPECT_EQ(volume.fsck({"-n"}).exit_code, 0);  // It waits for the daemon's last write.
    return outcome;
  }

  static void expect_refusal(const Outcome& outcome, const std::string& words) {
    EXPECT_NE(outcome.exit_code, 0) << words;
    EXPECT_NE(outcome.errors.find(words), std::string::npos) << words << ": " << outcome.errors;
  }

  static void expect_respected(const Label& label, Tier tier, uint64_t bytes = kSignedDeviceBytes) {
    SCOPED_TRACE(fmt::format("{} at {} of the {} device", label.type, label.offset, name(tier)));
    const ImagePair images(bytes, bytes);
    const TestVolume volume(images.paths());
    const std::string member = images.paths()[tier];
    label.write_to(member);
    if (label.type == "zfs_member" && !label.is_on(member)) return;

    const Outcome mounted = mount(volume);
    expect_refusal(mounted, member + " has been formatted again");
    expect_refusal(mounted, label.type);
    expect_refusal(volume.fsck({"-f", "-y"}), label.type);
    EXPECT_EQ(mount(volume, "ro").exit_code, 0);

    const size_t advice = mounted.errors.find("`wipefs");
    ASSERT_NE(advice, std::string::npos);
    run(script("/", "true " + mounted.errors.substr(advice)));
    EXPECT_EQ(mount(volume).exit_code, 0);
  }
};

TEST_F(Signatures, AMemberWithAnLvmLabelIsNotWrittenTo) {
  const ImagePair images(16 * kMiB, 16 * kMiB);
  const LoopDevice disk(images.paths().capacity);
  const TestVolume volume({images.paths().performance, disk.path()});
  lvm_label().write_to(disk.path());
  expect_refusal(mount(volume), "it holds a signature of LVM2_member");
  EXPECT_TRUE(lvm_label().is_on(disk.path()));
}

TEST_F(Signatures, AreFoundAtEitherEndOfEitherMember) {
  for (const Tier tier : kTiers) {
    expect_respected(lvm_label(), tier);
    expect_respected(raid_1_label(kSignedDeviceBytes - 8 * kKiB), tier);
  }
  expect_respected(raid_1_label(4 * kKiB), Tier::capacity);
  expect_respected(raid_0_90_label(kSignedDeviceBytes), Tier::capacity);
  expect_respected(backup_gpt(kSignedDeviceBytes), Tier::capacity);
  expect_respected(zfs_uberblocks(0), Tier::capacity);
  expect_respected(zfs_uberblocks(kSignedDeviceBytes - 256 * kKiB), Tier::capacity);
}

TEST_F(Signatures, AreFoundPastTheLastSlot) {
  expect_respected(raid_0_90_label(17 * kMiB), Tier::capacity, 17 * kMiB);
}

// The second header of LUKS 2 may lie at 2 or 4 MiB, where files begin.
TEST_F(Signatures, WhatAUserStoresNeverPassesForOne) {
  const ImagePair images(16 * kMiB, 16 * kMiB);
  TestVolume volume(images.paths());
  const ScratchDirectory scratch;
  Label extent{"", 0, std::string(2 * kMiB, '\0')};
  extent.put_text(0, std::string_view("SKUL\xba\xbe\0\2", 8));
  extent.put(8, __builtin_bswap64(4 * kMiB)).put(256, __builtin_bswap64(4 * kMiB));
  extent.put_text(2 * kMiB - 64 * kKiB, raid_0_90_label(16 * kMiB).bytes);
  write_file(scratch.path("extent"), extent.bytes);

  volume.mount();
  volume.shell(fmt::format("n=0; while dd if={} of=$((++n)) bs=2M oflag=direct; do :; done",
                           scratch.path("extent")));
  volume.unmount();
  EXPECT_TRUE(Label({"crypto_LUKS"}).is_on(images.paths().capacity));
  volume.mount();
  volume.shell("rm *");
  volume.remount();
  volume.expect_clean();
}

TEST_F(Signatures, NorDoesWhatLiesAmongTreeNodesInTheLastSlot) {
  const ImagePair images(16 * kMiB, 16 * kMiB);
  const TestVolume volume(images.paths());
  Label{"", 14 * kMiB}.put_text(0, "MNOD").write_to(images.paths().capacity);
  raid_0_90_label(16 * kMiB).write_to(images.paths().capacity);
  EXPECT_EQ(mount(volume).exit_code, 0);
  lvm_label().write_to(images.paths().capacity);
  expect_refusal(mount(volume), "LVM2_member");
}

TEST_F(Signatures, MkfsAndReplaceNeedForceAndThenEraseThoseThatOthersHid) {
  constexpr uint64_t kBytes = 16 * kMiB;
  const ImagePair images(kBytes, kBytes);
  const ImagePair spares(kBytes, kBytes);
  // One partition reaches to the end, and is part of a RAID.
  Label table{"dos", 0};
  table.put(450, 0xfd).put(454, 2048).put(458, uint32_t{kBytes / 512 - 2048});
  table.put(510, uint16_t{0xaa55});
  const Label raid = raid_0_90_label(kBytes).put(32, uint32_t{(kBytes - kMiB) / kKiB - 64});
  for (const std::string& device : {images.paths().capacity, spares.paths().capacity}) {
    table.write_to(device);
    raid.write_to(device);
  }

  expect_refusal(
      attempt({program("mkfs.mostfs"), images.paths().performance, images.paths().capacity}),
      "holds a partition table (dos); use -f");
  TestVolume volume(images.paths(), {"-f"});
  EXPECT_FALSE(raid.is_on(images.paths().capacity));

  volume.mount();
  Command replace{program("mostfs"), "replace", volume.root(), "capacity", spares.paths().capacity};
  expect_refusal(attempt(replace), "holds a partition table (dos); use --force");
  replace.emplace_back("--force");
  run(replace);
  EXPECT_FALSE(raid.is_on(spares.paths().capacity));
}

TEST_F(Signatures, AnEndThatCannotBeReadStopsMkfsButOnlyWarnsAMountAndHidesNoOthers) {
  const ModelledPair disks({16 * kMiB}, {16 * kMiB});
  const DevicePaths paths = disks.paths();
  const std::string complaint =
      "cannot search all of " + paths.capacity + " for other programs' data: Input/output error";
  disks.set(Tier::capacity, fmt::format("fail=read,fail_from_byte={}", 16 * kMiB - 64 * kKiB));
  expect_refusal(attempt({program("mkfs.mostfs"), paths.performance, paths.capacity}),
                 complaint + "; use -f");

  const TestVolume volume(paths, {"-f"});
  const Outcome mounted = mount(volume);
  EXPECT_EQ(mounted.exit_code, 0);
  EXPECT_NE(mounted.errors.find(complaint), std::string::npos) << mounted.errors;
  lvm_label().write_to(paths.capacity);
  expect_refusal(mount(volume), "LVM2_member");
}

}  // namespace
}  // namespace mostfs::testing
