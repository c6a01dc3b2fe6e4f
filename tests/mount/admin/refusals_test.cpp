// Every refusal to mount names its cause, and says what to do next.
#include <fcntl.h>
#include <fmt/core.h>

#include <fstream>

#include "extent/format/codec.h"
#include "extent/member/superblock.h"
#include "tests/mount/harness/mount_test.h"
#include "tests/mount/programs/private_system.h"

namespace mostfs::testing {
namespace {

class Refusals : public MountTest {
 protected:
  void SetUp() override {
    MountTest::SetUp();
    if (IsSkipped() || HasFailure()) return;
    system_.emplace();
    run(system_->as_user("mkfs.mostfs --size 16M,32M fast slow; mkdir away"));
  }

  // Scripts have `try DEVICE [OPTIONS]`, which mounts on "mnt" and waits for no device.
  static std::string with_try(const std::string& text) {
    return R"(try() { mount.mostfs "$1" mnt -o "device_wait=0,${2-}"; })" + ("\n" + text);
  }
  void shell(const std::string& text) const { run(system_->as_root(with_try(text))); }

  // The last line has the cause, and after it the next step. Paths are relative to the script's.
  void expect_refusal(const Command& command, const std::string& cause,
                      const std::string& step) const {
    const Outcome outcome = attempt(command);
    std::string message = outcome.errors;
    const std::string home = system_->path("home/");
    for (size_t at = 0; (at = message.find(home)) != std::string::npos;)
      message.erase(at, home.size());
    EXPECT_NE(outcome.exit_code, 0) << cause;
    EXPECT_NE(message.find("; " + step, message.find(cause)), std::string::npos)
        << "wanted: " << cause << "; " << step << "\ngot: " << message;
  }
  void expect_refusal(const std::string& text, const std::string& cause,
                      const std::string& step) const {
    expect_refusal(system_->as_root(with_try(text)), cause, step);
  }
  void expect_refusal_of_user(const std::string& text, const std::string& cause,
                              const std::string& step) const {
    expect_refusal(system_->as_user(with_try(text)), cause, step);
  }

  // Changes both superblocks of an image, and keeps their checksums right.
  void edit_superblocks(const std::string& name,
                        const std::function<void(Superblock&)>& edit) const {
    std::fstream image(system_->path("home/" + name), std::ios::in | std::ios::out);
    for (const DeviceOffset offset : format::kSuperblockOffsets) {
      Superblock superblock{};
      image.seekg(static_cast<off_t>(raw(offset)))
          .read(reinterpret_cast<char*>(&superblock), sizeof(superblock));
      if (superblock.magic != format::kSuperblockMagic) continue;
      edit(superblock);
      seal(superblock);
      image.seekp(static_cast<off_t>(raw(offset))) << format::encode(superblock);
    }
  }

  std::optional<PrivateSystem> system_;
};

TEST_F(Refusals, OfTheArguments) {
  expect_refusal("mount.mostfs fast", "DIR is required", "see --help");
  expect_refusal("try ''", "name is empty", "name either member");
  expect_refusal("mount.mostfs fast nowhere", "nowhere: No such file", "create the directory");
  expect_refusal("mount.mostfs fast slow", "slow: Not a directory", "name a directory");
  expect_refusal("try fast degraded", "cannot be written", "mount with -o degraded,ro");
  for (const char* const option : {"colour=red", "threads=many", "config=none", "profile=none"}) {
    expect_refusal(fmt::format("try fast {}", option), "mostfs: ", "correct that");
  }
}

TEST_F(Refusals, OfTheDeviceThatIsNamed) {
  expect_refusal("try none", "none: No such file", "check the name");
  expect_refusal("truncate -s 16M blank; try blank", "blank: not a mostfs device",
                 "check the name");
  expect_refusal("try away", "neither a block device nor", "name a block device");
  expect_refusal("cp fast away/short; truncate -s 8M away/short; try away/short", "is cut short",
                 "copy it again");
  expect_refusal("mount -o ro --bind . away; trap 'umount away' EXIT; try away/fast",
                 "Read-only file system", "make it writable, or mount with -o ro");
  expect_refusal_of_user("chmod 0 slow; try slow", "slow: Permission denied", "mount as root");
}

TEST_F(Refusals, OfALostPartnerLeadToWhatIsLeft) {
  const std::string salvage = "if it is lost, `mount.mostfs fast DIR -o degraded,ro`";
  shell("try fast; mkdir mnt/kept; umount mnt; fsck.mostfs -n fast; mv slow away");
  expect_refusal("try fast", "cannot find the capacity device", "connect the other member");
  expect_refusal("try fast", "cannot find the capacity device", salvage);
  expect_refusal("try fast device=slow", "slow: No such file", salvage);
  expect_refusal("truncate -s 32M slow; try fast device=slow", "not a mostfs device", salvage);
  shell("try fast degraded,ro; test -d mnt/kept; umount mnt");
}

TEST_F(Refusals, OfTheWrongPartner) {
  shell(
      R"(mkfs.mostfs -q --size 16M,32M away/fast away/slow; cp fast away/twin; cp slow away/old)");
  expect_refusal("try fast device=fast", "the same device", "name the volume's other member");
  expect_refusal("try fast device=away/slow", "another volume", "name two members of one volume");
  expect_refusal("try fast device=away/twin", "both the volume's performance device",
                 "name its capacity device");
  expect_refusal("cp slow copy; trap 'rm copy' EXIT; try fast", "one is a copy",
                 "name both members");

  shell("try fast; umount mnt");
  expect_refusal("try fast device=away/old", "old is an old copy",
                 "use the device that it was copied");
  shell("try away/twin device=away/old; umount mnt; fsck.mostfs -n away/twin away/old");
  expect_refusal("try fast device=away/old", "different copies",
                 "use both members of the same copy");
}

TEST_F(Refusals, OfAReplacedMemberSayWhichOneThatIs) {
  shell(R"(cp fast away/early; try fast; truncate -s 32M away/new
           mostfs replace mnt slow away/new; umount mnt)");
  const std::string step = "use fast with the volume's present capacity device";
  for (const char* const mount :
       {"try fast device=slow", "try slow device=fast", "try fast", "try slow"}) {
    expect_refusal(mount, "slow is the device that was replaced", step);
  }
  expect_refusal("try away/new device=away/early", "early is an old copy",
                 "use away/new with the volume's present performance device");
}

TEST_F(Refusals, OfAMemberThatIsInUse) {
  shell("try fast");
  expect_refusal("mount.mostfs fast away", "it is mounted on mnt", "unmount it first");
  shell("umount mnt; fsck.mostfs -n fast");
  const UniqueFd holder = open_file(system_->path("home/fast"), O_RDWR);
  const flock first_byte{.l_type = F_WRLCK, .l_len = 1};
  checked(::fcntl(holder.get(), F_OFD_SETLK, &first_byte), "fcntl");
  expect_refusal("try fast", "another program has it open", "let that program end");
}

TEST_F(Refusals, OfWhatANewerReleaseWrote) {
  constexpr uint64_t kUnknownFeature = uint64_t{1} << 60;
  for (const char* const name : {"fast", "slow"}) {
    edit_superblocks(name, [](Superblock& it) { it.read_only_features = kUnknownFeature; });
  }
  expect_refusal("try fast", "read-only feature", "mount with -o ro\n");
  edit_superblocks("fast", [](Superblock& it) { it.incompatible_features = kUnknownFeature; });
  expect_refusal("try fast", "incompatible feature", "install the release");
  edit_superblocks("fast", [](Superblock& it) { it.version = 99; });
  expect_refusal("try fast", "format version 99", "install the release");
}

TEST_F(Refusals, OfDamage) {
  shell(R"(cp fast slow away; try fast; umount mnt; fsck.mostfs -n fast
           for at in 100 $((512 * 1024 + 100)); do
             printf '#' | dd of=fast bs=1 seek=$at conv=notrunc status=none
           done)");
  expect_refusal("try fast", "fails its checksum", "run fsck.mostfs, and name both members");
  shell("fsck.mostfs -y fast slow || [ $? = 1 ]; try fast; umount mnt");

  shell(R"(cd away; truncate -s 1M fast slow; truncate -s 16M fast; truncate -s 32M slow)");
  expect_refusal("try away/fast", "tree node", "run fsck.mostfs\n");
}

TEST_F(Refusals, OfTheSystem) {
  expect_refusal("setpriv --bounding-set -sys_admin mount.mostfs fast mnt", "not permitted",
                 "mount with CAP_SYS_ADMIN");
  expect_refusal("prlimit --nofile=6 mount.mostfs fast mnt -o device=slow", "Too many open files",
                 "raise the limits");
  expect_refusal_of_user("mount.mostfs fast /", "no write access",
                         "mount on a directory of your own");
  expect_refusal_of_user("PATH=/sbin try fast", "cannot run fusermount3", "install fusermount3");
  // This is the test's own /dev.
  expect_refusal("rm /dev/fuse; try fast", "/dev/fuse: No such file", "run `modprobe fuse`");
}

TEST_F(Refusals, OfARemount) {
  expect_refusal("try fast remount", "not a mount point", "remount only a directory on which");
  shell("try fast");
  expect_refusal("exec 3> mnt/file; try fast remount,ro", "busy", "close the files");
  expect_refusal_of_user("try fast remount,noexec", "only root", "remount as root");
  shell("umount mnt; try fast ro");
  expect_refusal("try fast remount,rw", "mounted read-only", "to write to it, unmount it");
  shell("umount mnt");
}

}  // namespace
}  // namespace mostfs::testing
