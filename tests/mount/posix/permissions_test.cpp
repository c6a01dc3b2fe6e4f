// What ordinary users may do. Where it is subtle, ext4 says what is right.
#include "tests/mount/posix/mounted.h"

namespace mostfs::testing {
namespace {

// Runs a command as user 1001, who is also in group 2000, or as user 1002.
constexpr const char* kUsers = R"(
  first() { setpriv --reuid 1001 --regid 1001 --groups 2000 bash -c "$*"; }
  second() { setpriv --reuid 1002 --regid 1002 --clear-groups bash -c "$*"; }
  chmod 1777 .
)";

class Permissions : public Mounted {
 protected:
  // The script prints the same on both, and again what it left behind after a remount.
  void expect_as_on_ext4(const std::string& text) {
    const std::string describe = "find . -mindepth 1 -printf '%p %m %U:%G\n' | sort; getfacl -n *";
    const ScratchDirectory scratch;
    run(script(scratch.path(), R"(truncate -s 16M image; mkfs.ext4 -q -b 4096 image; mkdir root
                                  mount -o loop image root; rmdir root/lost+found)"));
    EXPECT_EQ(shell(kUsers + text), run(script(scratch.path("root"), kUsers + text)));
    volume().remount();
    EXPECT_EQ(shell(describe), run(script(scratch.path("root"), describe)));
  }
};
RUN_UNDER_EACH_WRITEBACK(Permissions);

TEST_P(Permissions, ChangingAFileDropsItsSetIdBitsAsOnExt4) {
  expect_as_on_ext4(R"(
    root() { bash -c "$*"; }
    count=0
    for change in 'echo x >> $0' 'truncate -s 1 $0' ': > $0' 'fallocate -l 8k $0' \
        'fallocate -p -l 1 $0' 'chgrp 2000 $0' 'touch $0' \
        'dd if=/dev/zero of=$0 bs=4k count=1 oflag=direct conv=notrunc'; do
      for mode in 6777 6767; do
        for user in root first second; do
          file=$((++count))
          echo text > $file; chown 1001:2000 $file; chmod $mode $file
          $user "${change/\$0/$file}" 2>/dev/null || echo -n 'refused: '
          echo -n "$user $change $mode "; stat -c %a $file
        done
      done
    done)");
}

TEST_P(Permissions, AChownThatChangesNothingCannotStripAnothersSetIdBits) {
  EXPECT_EQ(shell(kUsers + std::string(R"(
    echo text > file; chmod 6755 file; second 'chown : file' 2>/dev/null || true; stat -c %a file)")),
            "6755\n");
}

TEST_P(Permissions, WritingDropsFileCapabilities) {
  EXPECT_EQ(shell(R"(
    for change in 'echo x >> file' 'truncate -s 1 file' 'fallocate -l 2M file' 'chown 1 file' \
        'dd if=/dev/zero of=file bs=4k count=1 oflag=direct conv=notrunc'; do
      touch file; setcap cap_net_raw=p file; eval "$change"; getcap file
    done; setcap cap_net_raw=p file; touch file; getcap file | wc -l)"),
            "1\n");
}

TEST_P(Permissions, DefaultAclsGroupsAndTheUmaskApplyAsOnExt4) {
  expect_as_on_ext4(R"(
    mkdir plain shared listed; chmod 777 plain listed; chgrp 2000 shared; chmod 2770 shared
    setfacl -m d:u:1002:rwx,d:g:2000:r-x,d:o::- listed
    for parent in plain shared listed; do
      first "cd $parent; umask 027; touch file; mkdir directory; mkfifo pipe; ln -s file link"
      second "echo x >> $parent/file" 2>/dev/null || echo "$parent is closed"
    done
    first 'chmod 640 listed/file; setfacl -m u:1002:r plain/file; setfacl -b listed/directory'
    second 'echo x >> listed/file' 2>/dev/null || echo 'the mask applies'
    for user in first second; do
      $user "touch $user"; chgrp 2000 $user; chmod 2755 $user; $user "setfacl -m u:5:r $user"
    done
    getfacl -nR plain/[dfp]* shared/[dfp]* listed/[dfp]*)");
}

TEST_P(Permissions, OneUserCannotGetAtAnothersFilesOrChangeTheVolume) {
  EXPECT_EQ(shell(kUsers + ("cp '" + program("mostfs")) + R"(' .
    first 'umask 077; echo secret > file; mkdir directory; setfattr -n user.a -v secret file'
    setfattr -n trusted.a mostfs
    for attempt in 'cat file' 'echo x > file' 'ls directory' 'rm -f file' 'mv file mine' \
        'chmod 666 file' 'chown 1002 file' 'getfattr -n user.a file' 'getfattr -m- mostfs | grep .' \
        './mostfs where file' './mostfs set . offload_max=0'; do
      if second "$attempt" &>/dev/null; then echo "allowed: $attempt"; fi
    done
    second ./mostfs status . >/dev/null
    first 'cat file; rm file')"),
            "secret\n");
}

}  // namespace
}  // namespace mostfs::testing
