// SEEK_DATA and SEEK_HOLE, on files with more runs than one transaction looks at.
#include "tests/fs/checked_volume.h"

namespace mostfs::testing {
namespace {

// `layout` has a letter for each block: d for data, u for an unwritten block, and . for a hole.
// The blocks are made from last to first, so that neighbours do not merge into one run.
InodeId file_with_layout(SimVolume& sim, const std::string& layout, uint64_t size_bytes) {
  const InodeId file = sim.create("file-" + layout);
  for (uint64_t block = layout.size(); block > 0; --block) {
    const ByteRange range{(block - 1) * kBlockBytes, kBlockBytes};
    const char kind = layout[block - 1];
    if (kind == 'd') must(sim.write(file, range.offset, std::string(range.bytes, 'x')));
    if (kind == 'u') must(sim.run(sim->space().allocate(file, range, SizeRule::keep)));
  }
  must(sim.run(sim->space().truncate(file, size_bytes)));
  return file;
}

// Returns nothing where lseek(2) fails with ENXIO.
std::optional<uint64_t> expected_seek(const std::string& layout, uint64_t size_bytes,
                                      uint64_t offset, SeekTarget target) {
  if (offset >= size_bytes) return std::nullopt;
  const size_t block =
      layout.find_first_of(target == SeekTarget::data ? "d" : "u.", offset / kBlockBytes);
  if (block != std::string::npos) return std::max<uint64_t>(offset, block * kBlockBytes);
  return target == SeekTarget::hole ? std::optional(size_bytes) : std::nullopt;
}

TEST(Seeking, FindsTheNextDataOrHoleFromEveryOffset) {
  SimVolume sim(SimSetup{});
  for (const std::string layout :
       {".", "d", "..d..", "dud", "duuu", "dddddddddddddddddddd.d", "u.u.u.u.u.u.u.u.u.u.d"}) {
    const uint64_t size_bytes = layout.size() * kBlockBytes - 100;
    const InodeId file = file_with_layout(sim, layout, size_bytes);
    for (uint64_t offset = 0; offset < size_bytes + kBlockBytes; offset += kBlockBytes / 2) {
      for (const SeekTarget target : {SeekTarget::data, SeekTarget::hole}) {
        const Result<uint64_t> found = sim.run(sim->space().seek(file, offset, target));
        ASSERT_TRUE(found.ok() || found.error().code() == Errc::past_end);
        EXPECT_EQ(found.ok() ? std::optional(*found) : std::nullopt,
                  expected_seek(layout, size_bytes, offset, target))
            << layout << " from " << offset;
      }
    }
  }
}

}  // namespace
}  // namespace mostfs::testing
