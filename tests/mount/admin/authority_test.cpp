// Who counts as an administrator, and what the daemon opens for them, in namespaces of our making.
#include <fcntl.h>
#include <fmt/core.h>
#include <linux/capability.h>
#include <sys/inotify.h>
#include <sys/syscall.h>

#include <filesystem>
#include <thread>

#include "fs/control/client.h"
#include "tests/mount/harness/mount_test.h"
#include "tests/mount/programs/private_system.h"

namespace mostfs::testing {
namespace {

// Each of these runs a command as user 0, but without CAP_SYS_ADMIN over the mount.
constexpr const char* kLesserRoots = R"sh(
  powerless() { setpriv --bounding-set -all --inh-caps -all "$@"; }
  contained() { unshare -mpf --mount-proc setpriv --bounding-set -sys_admin,-fsetid "$@"; }
  nested() { unshare -Ur "$@"; }
  lookalike() {  # In a user namespace in which every user has the same number as outside.
    coproc unshare -U sh -c 'echo; exec cat'
    read -ru "${COPROC[0]}"
    local holder status=0
    holder=$(jobs -p %%)
    for map in uid_map gid_map; do cat /proc/self/$map >/proc/$holder/$map; done
    nsenter -U -t $holder "$@" || status=$?
    kill $holder; wait $holder || true
    return $status
  }
  lesser_roots='powerless contained nested lookalike'
)sh";

// `verdict COMMAND...` prints whether the daemon let it happen, or else its other error.
constexpr const char* kVerdict = R"sh(
  verdict() {
    local said
    if said=$("$@" 2>&1); then echo allowed
    elif [[ $said =~ only\ root|not\ permitted ]]; then echo refused
    else echo "$said"; fi
  }
)sh";

// A file of the host that is large enough to replace a member. It knows whether it was opened.
class Bystander {
 public:
  explicit Bystander(const std::string& path) : path_(path) {
    write_file(path, "precious");
    std::filesystem::resize_file(path, 32 * kMiB);
  }

  const std::string& path() const { return path_; }
  void watch(uint32_t mask = IN_OPEN) const {
    checked(::inotify_add_watch(events_.get(), path_.c_str(), mask), "watch");
  }
  bool was_touched() const {
    std::array<char, 256> event{};
    return ::read(events_.get(), event.data(), event.size()) > 0;
  }
  bool is_intact() const { return read_file(path_).starts_with("precious"); }

 private:
  std::string path_;
  UniqueFd events_{::inotify_init1(IN_NONBLOCK | IN_CLOEXEC)};
};

class Authority : public MountTest {
 protected:
  void SetUp() override {
    MountTest::SetUp();
    if (IsSkipped() || HasFailure()) return;
    volume_.emplace(images_.paths());
  }

  // A script in the directory `host_`. $volume is the mount point, and `attach` mounts there.
  Command on_host(const std::string& text) const {
    return script(host_.path(),
                  fmt::format("PATH={}:$PATH; export volume={} attach='{} {} {} -o device={}'\n"
                              "{}{}export -f verdict\n{}",
                              program(""), volume_->root(), program("mount.mostfs"),
                              images_.paths().performance, volume_->root(),
                              images_.paths().capacity, kLesserRoots, kVerdict, text));
  }
  std::string shell(const std::string& text) const { return run(on_host(text)); }
  void expect_failure(const std::string& text, const std::string& words) const {
    const Outcome outcome = attempt(on_host(text));
    EXPECT_NE(outcome.exit_code, 0) << text;
    EXPECT_NE(outcome.errors.find(words), std::string::npos) << text << ": " << outcome.errors;
  }

  // This sends the request directly, as a program might that is less honest than `mostfs`.
  Status ask_to_replace(const std::string& path, const std::string& descriptor) const {
    ControlRequest request{"replace"};
    request.arguments.add("tier", "capacity").add("path", path).add("force", "on");
    if (!descriptor.empty()) request.arguments.add("descriptor", descriptor);
    TRY(ask_daemon(volume_->root(), request));
    return success();
  }

  ImagePair images_{32 * kMiB, 32 * kMiB};
  ScratchDirectory host_;
  Bystander bystander_{host_.path("bystander")};
  std::optional<TestVolume> volume_;
};

TEST_F(Authority, RootInAContainerCannotOverwriteAFileOrADiskOfTheHost) {
  volume_->mount();
  const Bystander image(host_.path("image"));
  const LoopDevice disk(image.path());
  shell("mkdir $volume/folder share");
  for (const std::string& target : {bystander_.path(), disk.path()}) {
    expect_failure(R"(unshare -mpf --mount-proc sh -c 'mount --bind $volume/folder share
                      setpriv --bounding-set -all mostfs replace share capacity $0 --force' )" +
                       target,
                   "CAP_SYS_ADMIN");
  }
  EXPECT_TRUE(bystander_.is_intact());
  EXPECT_TRUE(image.is_intact());
}

TEST_F(Authority, RootWithoutCapSysAdminOverTheMountMayLookButChangeNothing) {
  volume_->mount();
  EXPECT_EQ(shell(R"(cd $volume; mkdir tree; echo text >tree/file
    mostfs tenant set tree; setfattr -n user.mostfs.pin -v performance tree
    for root in $lesser_roots; do
      for command in 'set . offload_max=0' 'grow .' 'scrub .' 'scrub . --cancel' \
          'replace . --cancel' 'pin capacity tree' 'demote tree' 'tenant set tree --weight 2' \
          'tenant remove tree'; do
        verdict $root mostfs $command
      done
      verdict $root fstrim .
      verdict $root setfattr -n user.mostfs.pin -v capacity tree
      verdict $root setfattr -x user.mostfs.pin tree
    done | uniq -c | tr -d ' '
    for root in $lesser_roots; do
      for command in status where sync 'tenant list'; do verdict $root mostfs $command .; done
    done | uniq -c | tr -d ' ')"),
            "48refused\n16allowed\n");
}

TEST_F(Authority, RootWithCapSysAdminAdministersFromOtherMountAndPidNamespaces) {
  volume_->mount();
  shell(R"(unshare -mpf --mount-proc sh -ec 'mostfs set $volume offload_max=0; fstrim $volume
                                             mostfs replace $volume capacity bystander --force')");
  EXPECT_EQ(volume_->status().text("devices.capacity.path"), bystander_.path());
}

TEST_F(Authority, TheCapabilitiesOfTheCallingThreadCountAndNotThoseOfItsProcess) {
  volume_->mount();
  const auto may_grow = [&] { return ask_daemon(volume_->root(), {"grow"}).ok(); };
  std::jthread([&] {
    EXPECT_TRUE(may_grow());
    __user_cap_header_struct this_thread{_LINUX_CAPABILITY_VERSION_3, 0};
    std::array<__user_cap_data_struct, _LINUX_CAPABILITY_U32S_3> none{};
    ASSERT_EQ(::syscall(SYS_capset, &this_thread, none.data()), 0);
    EXPECT_FALSE(may_grow());
  }).join();
  EXPECT_TRUE(may_grow());
}

TEST_F(Authority, AnAdministratorReplacesOnlyWithWhatTheyCouldWriteThemselves) {
  volume_->mount();
  const std::string replace = " mostfs replace $volume capacity bystander --force";
  expect_failure("chown 1 bystander; setpriv --bounding-set -dac_override" + replace,
                 "Permission denied");
  expect_failure("unshare -m sh -c 'mount --bind -r bystander bystander;" + replace + "'",
                 "Read-only file system");
  EXPECT_TRUE(bystander_.is_intact());
}

TEST_F(Authority, APathThatMeansAnotherFileToTheDaemonIsNotOpened) {
  volume_->mount();
  bystander_.watch();
  expect_failure(R"(truncate -s 32M own; unshare -m sh -c 'mount --bind own bystander
                    mostfs replace $volume capacity bystander --force')",
                 "is not the device that it is to you");
  EXPECT_FALSE(bystander_.was_touched());
}

TEST_F(Authority, ARequestWithoutADescriptorThatCanWriteTheDeviceOpensNothing) {
  volume_->mount();
  const Bystander another(host_.path("another"));
  std::vector<UniqueFd> files;
  files.push_back(open_file(another.path(), O_RDWR));
  for (const int flags : {O_RDONLY, O_WRONLY, O_PATH, O_RDWR | O_APPEND}) {
    files.push_back(open_file(bystander_.path(), flags));
  }
  std::vector<std::string> descriptors = {"", "-1", "99999", "4294967299", "../root"};
  for (const UniqueFd& file : files) descriptors.push_back(std::to_string(file.get()));

  bystander_.watch();
  for (const std::string& descriptor : descriptors) {
    EXPECT_FALSE(ask_to_replace(bystander_.path(), descriptor).ok()) << descriptor;
  }
  EXPECT_FALSE(bystander_.was_touched());
  EXPECT_TRUE(ask_to_replace(another.path(), std::to_string(files[0].get())).ok());
}

TEST_F(Authority, NoOptionThatIsAPathCanBeSet) {
  volume_->mount();
  bystander_.watch();
  for (const std::string option : {"profile", "device", "config"}) {
    expect_failure("mostfs set $volume " + option + "=$PWD/bystander", "cannot change");
  }
  EXPECT_FALSE(bystander_.was_touched());
}

TEST_F(Authority, TheRecordOfAReplacementDoesNotLeadAMountToWriteElsewhere) {
  const ModelledPair disks({16 * kMiB}, {32 * kMiB});
  TestVolume volume(disks.paths());
  volume.mount();
  shell(fmt::format("cd {}; head -c 20M /dev/zero >file; mostfs demote file", volume.root()));
  disks.set(Tier::capacity, "delay_us=1000000");  // The copy is far from done at the kill.
  shell(
      fmt::format("truncate -s 32M new; ln -s new link; mostfs replace {} capacity link "
                  "--background",
                  volume.root()));
  volume.kill();
  disks.set(Tier::capacity, "delay_us=0");

  bystander_.watch(IN_MODIFY | IN_CLOSE_WRITE);
  shell("ln -sf bystander link");
  volume.mount();
  volume.expect_clean();
  EXPECT_FALSE(bystander_.was_touched());
}

TEST_F(Authority, TrustedAttributesAreListedOnlyWithCapSysAdmin) {
  volume_->mount();
  EXPECT_EQ(shell(R"(cd $volume; touch file; setfattr -n trusted.a file; setfattr -n user.a file
                     for root in env $lesser_roots; do
                       $root python3 -c 'import os; print(len(os.listxattr("file")), end="")'
                     done)"),
            "21111");
}

TEST_F(Authority, SetIdBitsOutliveAChangeOnlyWithCapFsetidAsOnExt4) {
  volume_->mount();
  const std::string changes = R"sh(
    capable_user() { setpriv --reuid 5 --regid 5 --clear-groups --{inh,ambient}-caps=+fsetid "$@"; }
    for who in env powerless contained nested capable_user; do
      for change in 'fallocate -l 8k' 'truncate -s 1' 'setfacl -m m::rw' 'tee -a'; do
        rm -f file; echo text >file; chown "$($who id -u)":2000 file; chmod 6767 file
        $who $change file <<<x >/dev/null
        stat -c "$who $change %a" file
      done
    done)sh";
  EXPECT_EQ(shell("cd $volume" + changes),
            shell("truncate -s 16M ext4; mkfs.ext4 -q ext4; mkdir root; mount -o loop ext4 root; "
                  "cd root" +
                  changes));
}

// A script that runs both a daemon and the text `inside` under `command`.
std::string with_daemon_under(const std::string& command, const std::string& inside) {
  return fmt::format(R"({} bash -ec '$attach,foreground & trap "umount $volume; wait" EXIT
                          until mountpoint -q $volume; do kill -0 $!; sleep 0.01; done
                          {}')",
                     command, inside);
}

TEST_F(Authority, ADaemonInNamespacesOfItsOwnObeysTheRootOfThose) {
  // Without --mount-proc, /proc has the numbers of the outer PID namespace.
  for (const char* const command : {"unshare -Urm", "unshare -pf", "unshare -mpf --mount-proc",
                                    "setpriv --bounding-set -sys_ptrace"}) {
    EXPECT_EQ(shell(with_daemon_under(command, R"(
                verdict mostfs grow $volume
                verdict setpriv --bounding-set -sys_admin mostfs grow $volume
                verdict unshare -Ur mostfs grow $volume)")),
              "allowed\nrefused\nrefused\n")
        << command;
  }
}

TEST_F(Authority, ACallerThatTheDaemonCannotSeeIsToldWhy) {
  Process daemon(on_host("exec unshare -pf --kill-child $attach,foreground"));
  wait_until("it is mounted", [&] { return is_mount_point(volume_->root()); });
  expect_failure("mostfs grow $volume", "outside the daemon's PID namespace");
  shell("mostfs status $volume; umount $volume");
  EXPECT_EQ(daemon.wait().exit_code, 0);
}

using UsersMount = MountTest;

TEST_F(UsersMount, ItsOwnerAdministersUnlessConfinedAndSoDoesRoot) {
  const PrivateSystem system;
  std::filesystem::copy_file(program("mount.mostfs"), system.path("home/daemon"));
  run(system.as_root("echo user_allow_other >conf; mount -n --bind conf /etc/fuse.conf"));
  run(system.as_user("mkfs.mostfs --size 32M,32M fast slow; truncate -s 32M first second"));
  Process daemon(system.as_user("exec ./daemon fast mnt -o foreground,allow_other"));
  wait_until("it is mounted", [&] { return is_mount_point(system.path("home/mnt")); });

  EXPECT_EQ(run(system.as_root(std::string(kVerdict) + R"(
              owner='setpriv --reuid=65534 --regid=65534 --clear-groups'
              for who in "$owner" env "$owner unshare -Ur" "unshare -m $owner" \
                  'setpriv --bounding-set -sys_admin' 'unshare -Ur' 'setpriv --reuid=7'; do
                verdict $who mostfs grow mnt
              done | xargs
              verdict $owner mostfs replace mnt capacity first
              verdict mostfs replace mnt capacity second)")),
            "allowed allowed refused refused refused refused refused\nallowed\nallowed\n");
  run(system.as_user("fusermount3 -u mnt"));
  EXPECT_EQ(daemon.wait().exit_code, 0);
}

}  // namespace
}  // namespace mostfs::testing
