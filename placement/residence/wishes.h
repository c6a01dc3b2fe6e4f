// What should be on the performance device and cannot get there from bytes in hand, in the order in
// which it is to be fetched.
#pragma once

#include <deque>
#include <map>

#include "placement/residence/victims.h"

namespace mostfs {

struct Wish {
  enum class Kind : uint8_t {
    used_again,  // These subpages, in case there was no room for them when they were read.
    neighbours,  // The rest of an extent that has had several misses. It is a guess.
    own_slot,    // The whole extent, without its home.
  };

  Kind kind{};
  ExtentId extent{};
  Candidate candidate;
  BlockSet subpages = BlockSet::all();
  // It is not fetched before this interval. A wish that is due at once goes first.
  uint64_t due = 0;
};

class Wishes {
 public:
  // An extent has one wish of each kind, so this may add to an earlier one. Beyond the limit, a
  // wish is dropped: the next use will make it again.
  void add(const Wish& wish) {
    const Name name{wish.kind, wish.extent};
    if (const auto found = wishes_.find(name); found != wishes_.end()) {
      Wish& earlier = found->second;
      earlier.subpages |= wish.subpages;
      if (wish.candidate.history.uses >= earlier.candidate.history.uses)
        earlier.candidate = wish.candidate;
    } else if (wishes_.size() < kMostWishes) {
      wishes_.emplace(name, wish);
      wish.due == 0 ? order_.push_front(name) : order_.push_back(name);
    }
  }

  // Removes and returns the first wish, if it is due in that interval.
  std::optional<Wish> take(uint64_t interval) {
    if (order_.empty() || wishes_.at(order_.front()).due > interval) return std::nullopt;
    const Wish wish = wishes_.extract(order_.front()).mapped();
    order_.pop_front();
    return wish;
  }

 private:
  using Name = std::pair<Wish::Kind, ExtentId>;
  static constexpr size_t kMostWishes = 32'768;

  std::deque<Name> order_;
  std::map<Name, Wish> wishes_;
};

}  // namespace mostfs
