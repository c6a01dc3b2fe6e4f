#include "extent/runtime/crews.h"

#include <unistd.h>

namespace mostfs {
namespace {

constexpr size_t kMostWorkersInCrew = 64;
constexpr size_t kWorkerStackBytes = size_t{128} * 1024;

void perform_blocking(FileOperation& operation) {
  const auto offset = static_cast<off_t>(operation.offset_bytes);
  int64_t result = 0;
  if (operation.kind == FileOperation::Kind::read) {
    result = ::pread(operation.fd, operation.data.data(), operation.data.size(), offset);
  } else if (operation.kind == FileOperation::Kind::write) {
    result = ::pwrite(operation.fd, operation.data.data(), operation.data.size(), offset);
  } else {
    result = ::fdatasync(operation.fd);
  }
  operation.result = result < 0 ? -errno : result;
}

}  // namespace

std::shared_ptr<Crews> Crews::of_this_process() {
  static std::mutex mutex;
  static std::weak_ptr<Crews> existing;
  const std::scoped_lock lock(mutex);
  std::shared_ptr<Crews> crews = existing.lock();
  if (!crews) existing = crews = std::make_shared<Crews>();
  return crews;
}

Crews::~Crews() {
  {
    const std::scoped_lock lock(mutex_);
    stopping_ = true;
  }
  for (auto& [purpose, crew] : crews_) crew.has_work.notify_all();
  crews_.clear();
}

void Crews::start(Job job) {
  FileOperation& operation = *job.operation;
  std::unique_lock lock(mutex_);
  Crew& crew = crews_[{operation.fd, operation.kind == FileOperation::Kind::flush}];
  if (crew.workers.size() <= crew.unfinished) hire(crew);
  if (crew.workers.empty()) {
    lock.unlock();
    perform_blocking(operation);
    return job.report(operation);
  }
  ++crew.unfinished;
  crew.queue.push_back(std::move(job));
  crew.has_work.notify_one();
}

void Crews::hire(Crew& crew) {
  if (crew.workers.size() == kMostWorkersInCrew) return;
  Result<Thread> worker = Thread::start(kWorkerStackBytes, [this, &crew] { work(crew); });
  if (worker.ok()) crew.workers.push_back(std::move(*worker));
}

void Crews::work(Crew& crew) {
  std::unique_lock lock(mutex_);
  for (;;) {
    crew.has_work.wait(lock, [&] { return stopping_ || !crew.queue.empty(); });
    if (stopping_) return;
    const Job job = std::move(crew.queue.front());
    crew.queue.pop_front();
    lock.unlock();
    perform_blocking(*job.operation);
    lock.lock();
    --crew.unfinished;
    job.report(*job.operation);
  }
}

}  // namespace mostfs
