#include "fs/fuse/caller.h"

#include <fcntl.h>
#include <linux/capability.h>

#include "fs/fuse/foreign_thread.h"
#include "fs/fuse/request.h"

namespace mostfs {
namespace {

// The daemon made the mount, so the mount belongs to the daemon's user namespace.
Result<Privileges> privileges_of(const ForeignThread& thread, uid_t uid) {
  TRY_ASSIGN(ThreadCredentials credentials, thread.credentials());
  // A server in the kernel, such as that of NFS, makes requests in the name of other users.
  if (credentials.file_system_uid != uid) return Privileges();
  Privileges privileges{std::move(credentials.groups)};
  if (thread.shares_our_user_namespace()) {
    privileges.capabilities = credentials.effective_capabilities;
  }
  return privileges;
}

Status check_root_administers(const ForeignThread& thread) {
  TRY_ASSIGN(const Privileges privileges, privileges_of(thread, 0));
  if (privileges.has(CAP_SYS_ADMIN)) return success();
  return Error(Errc::not_permitted,
               "root needs CAP_SYS_ADMIN in the daemon's user namespace, which a container lacks");
}

Status check_owner_administers(const ForeignThread& thread) {
  if (thread.shares_our_user_namespace() && thread.shares_our_paths()) return success();
  return Error(Errc::not_permitted, "you are confined to other namespaces or another root");
}

// The kernel does not let an ordinary user's daemon see the descriptors of root. But a root who may
// open any file, and to whom paths mean what they mean to us, has nothing to prove.
Result<UniqueFd> proof_by_path(const ForeignThread& thread, uid_t uid, const std::string& path) {
  TRY_ASSIGN(const Privileges privileges, privileges_of(thread, uid));
  if (!privileges.has(CAP_SYS_ADMIN) || !privileges.has(CAP_DAC_OVERRIDE) ||
      !thread.shares_our_paths()) {
    return Error(Errc::denied, "the daemon may not look at your open files");
  }
  UniqueFd file(::open(path.c_str(), O_PATH | O_CLOEXEC));
  if (!file.valid()) return Error::from_errno(errno, path);
  return file;
}

Result<UniqueFd> proof_in(const ForeignThread& thread, uid_t uid, const std::string& path,
                          int descriptor) {
  Result<UniqueFd> file = thread.writable_file(descriptor);
  if (file.ok() || file.error().code() != Errc::denied) return file;
  return proof_by_path(thread, uid, path);
}

using ThreadQuestion = std::function<Status(const ForeignThread&)>;

Task<Status> ask_about_thread(BlockingThreads& lookups, pid_t id, const ThreadQuestion& question) {
  return lookups.run([id, &question]() -> Status {
    TRY_ASSIGN(const ForeignThread thread, ForeignThread::find(id));
    return question(thread);
  });
}

}  // namespace

Caller::Caller(fuse_req_t request)
    : context_(*fuse_req_ctx(request)), lookups_(&Session::of(request).caller_lookups) {}

Task<Privileges> Caller::privileges() const {
  Privileges found;
  const ThreadQuestion question = [&](const ForeignThread& thread) -> Status {
    TRY_ASSIGN(found, privileges_of(thread, uid()));
    return success();
  };
  const Status outcome = co_await ask_about_thread(*lookups_, context_.pid, question);
  co_return outcome.ok() ? std::move(found) : Privileges();
}

Task<Status> Caller::check_is_administrator() const {
  if (uid() != 0 && uid() != ::geteuid()) co_return Error(Errc::not_permitted, "you are neither");
  const ThreadQuestion question = uid() == 0 ? check_root_administers : check_owner_administers;
  const Status outcome = co_await ask_about_thread(*lookups_, context_.pid, question);
  if (outcome.ok()) co_return outcome;
  co_return Error(Errc::not_permitted,
                  outcome.error().message() + "; run it where the volume was mounted");
}

Task<Result<UniqueFd>> Caller::prove_writable_file(std::string path, int descriptor) const {
  UniqueFd proof;
  const ThreadQuestion question = [&](const ForeignThread& thread) -> Status {
    TRY_ASSIGN(proof, proof_in(thread, uid(), path, descriptor));
    return success();
  };
  const Status outcome = co_await ask_about_thread(*lookups_, context_.pid, question);
  if (outcome.ok()) co_return proof;
  co_return outcome.error().within("nothing shows that you may overwrite " + path);
}

}  // namespace mostfs
