// Rules of crash safety that a test can switch off. The switches exist only in the copies of the
// core that sabotage.cmake makes.
#pragma once

namespace mostfs {

enum class Sabotage {
  none,
  commit_without_data_flush,
  reuse_early,
  trust_both_copies,
  names_overtake,
  overwrite_clean_subpages,
  write_home_at_once,
  pack_unflushed_data,
  moves_skip_first_writes,
  moves_skip_zeroed_blocks_early,
  admit_every_release
};

inline Sabotage sabotage = Sabotage::none;

}  // namespace mostfs
