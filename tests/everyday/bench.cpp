#include "tests/everyday/bench.h"

#include <cstring>

#include "fs/maintenance/maintenance.h"

namespace mostfs::testing {
namespace {

// As the kernel's read-ahead asks for them.
constexpr uint64_t kStreamedReadBytes = 128 * kKiB;

constexpr std::string_view kOldDataName = "old";

}  // namespace

Bench::Bench(const Conditions& conditions, PerTier<uint64_t> bytes)
    : conditions_(conditions),
      lru_(bytes.performance),
      zeros_(kMaxTransferBytes + kBlockBytes),
      scratch_(kMaxTransferBytes + kBlockBytes),
      sim_({.bytes = bytes, .seed = conditions.seed}) {
  std::memset(zeros_.data(), 0, zeros_.size());
}

std::vector<BenchFile> Bench::cold_files(uint64_t count, uint64_t bytes_each) {
  occupy_fast_device();
  const std::string zeros(std::min(bytes_each, kMaxTransferBytes), '\0');
  std::vector<BenchFile> files;
  while (files.size() < count) {
    const InodeId file = must(create_file());
    for (uint64_t done = 0; done < bytes_each; done += zeros.size()) {
      must(sim_.write(file, done, std::string_view(zeros).substr(0, bytes_each - done)));
    }
    sim_->data().close_for_writing(file);
    files.push_back({file, bytes_each});
  }
  return files;
}

// A pinned file that fills the device sends all later ones to the other.
void Bench::occupy_fast_device() {
  if (old_data_) return;
  old_data_ = sim_.create(kOldDataName);
  must(sim_.run(sim_->maintenance().pins.set(*old_data_, Pin::performance)));
  for (uint64_t done = 0; done < sim_.device(Tier::performance).size_bytes();
       done += kMaxTransferBytes) {
    must(sim_.run(sim_->data().write(*old_data_, {zeros_.data(), done, kMaxTransferBytes})));
  }
  sim_->data().close_for_writing(*old_data_);
}

void Bench::start(FastDevice contents) {
  if (contents == FastDevice::full_of_old_data) {
    occupy_fast_device();
    must(sim_.run(sim_->maintenance().pins.set(*old_data_, Pin::none)));
  } else if (old_data_) {
    sim_.unlink(kOldDataName);
  }
  must(sim_.unmount());
  for (const Tier tier : kTiers) {
    FakeDevice& device = sim_.device(tier);
    device.model() = DiskModel(conditions_.disks[tier], conditions_.seed + raw(tier));
    device.on_request = [this, tier](const FakeRequest& request) {
      count(tier, request);
      return success();
    };
  }
  sim_.settings() = conditions_.settings;
  must(sim_.mount());
  rest(10min);
}

void Bench::begin(std::string phase) {
  report_.phases.push_back({.name = std::move(phase)});
  phase_start_ = now();
}

void Bench::note(std::string figure, std::variant<uint64_t, std::string> value) {
  report_.figures.push_back({std::move(figure), std::move(value)});
}

// A read has needed the capacity device if that device was asked for data and answered while the
// read was under way. This needs no word from the placement that is being judged. It can blame a
// read for somebody else's request, but only if the hard disk answered that sooner than the read.
Task<> Bench::read(InodeId file, uint64_t offset, uint64_t bytes) {
  const IdealLru::Cost cost = lru_.read(file, offset, bytes);
  count(cost);
  const TimePoint start = now();
  co_await read_uncounted(file, offset, bytes);
  ++phase().reads;
  if (cost.missed_blocks == 0) ++phase().lru.fast_reads;
  retire_capacity_reads();
  if (last_answered_arrival_ < start) ++phase().mostfs.fast_reads;
  phase().time = now() - phase_start_;
}

Task<> Bench::read_aside(InodeId file, uint64_t offset, uint64_t bytes) {
  count(lru_.read(file, offset, bytes));
  return read_uncounted(file, offset, bytes);
}

Task<> Bench::read_uncounted(InodeId file, uint64_t offset, uint64_t bytes) {
  for (uint64_t done = 0; done < bytes; done += kMaxTransferBytes) {
    const FileBuffer buffer{scratch_.data(), offset + done,
                            std::min(bytes - done, kMaxTransferBytes)};
    const uint64_t bytes_read = must(co_await sim_->data().read(file, buffer));
    INVARIANT(bytes_read == buffer.bytes);
  }
}

Task<Status> Bench::write(InodeId file, uint64_t offset, uint64_t bytes) {
  for (uint64_t done = 0; done < bytes; done += kMaxTransferBytes) {
    const FileBuffer buffer{zeros_.data(), offset + done,
                            std::min(bytes - done, kMaxTransferBytes)};
    CO_TRY(co_await sim_->data().write(file, buffer));
  }
  count(lru_.write(file, offset, bytes));
  ++phase().writes;
  phase().time = now() - phase_start_;
  co_return success();
}

void Bench::write_synced(InodeId file, uint64_t block) {
  must(sim_.run(write(file, block * kBlockBytes, kBlockBytes)));
  must(sim_.run(sim_->data().sync(file, SyncScope::data)));
  phase().time = now() - phase_start_;
}

void Bench::read_files(std::span<const BenchFile> files) {
  for (const BenchFile& file : files) {
    for (uint64_t done = 0; done < file.bytes; done += kStreamedReadBytes) {
      sim_.loop().run(read(file.id, done, std::min(file.bytes - done, kStreamedReadBytes)));
    }
  }
}

Result<BenchFile> Bench::write_file(uint64_t bytes) {
  TRY_ASSIGN(const InodeId file, create_file());
  Status written;
  for (uint64_t done = 0; done < bytes && written.ok(); done += kMaxTransferBytes) {
    written = sim_.run(write(file, done, std::min(bytes - done, kMaxTransferBytes)));
  }
  sim_->data().close_for_writing(file);
  TRY(written);
  return BenchFile{file, bytes};
}

Result<InodeId> Bench::create_file() {
  const std::string number = std::to_string(files_made_++);
  TRY_ASSIGN(const Inode inode,
             sim_.run(sim_->names().create({kRootInode, number}, {.mode = S_IFREG | 0644})));
  return inode.id;
}

void Bench::count(Tier tier, const FakeRequest& request) {
  if (tier == Tier::performance) {
    if (request.operation == DiskOperation::write)
      phase().mostfs.performance_written_bytes += request.bytes;
    return;
  }
  ++phase().mostfs.capacity_requests;
  if (request.operation != DiskOperation::read) return;
  retire_capacity_reads();
  DiskModel forecast = sim_.device(tier).model();
  capacity_reads_.push_back(
      {now(), forecast.complete_at(now(), request.operation, raw(request.offset), request.bytes)});
}

// The LRU fetches all that a read lacks in one request, and cleans each block in one.
void Bench::count(const IdealLru::Cost& cost) {
  phase().lru.performance_written_bytes += cost.stored_blocks * kBlockBytes;
  phase().lru.capacity_requests += std::min<uint64_t>(cost.missed_blocks, 1) + cost.cleaned_blocks;
}

void Bench::retire_capacity_reads() {
  while (!capacity_reads_.empty() && capacity_reads_.front().answer <= now()) {
    last_answered_arrival_ = capacity_reads_.front().arrival;
    capacity_reads_.pop_front();
  }
}

}  // namespace mostfs::testing
