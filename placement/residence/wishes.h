// The subpages that should be on the performance device and may not have got there from the bytes
// in hand, in the order in which they are to be fetched.
#pragma once

#include <deque>
#include <unordered_map>

#include "placement/residence/victims.h"

namespace mostfs {

struct Wish {
  ExtentId extent{};
  BlockSet subpages;
  Candidate candidate;
  // It is not fetched before this interval, so that the read which it is for has had its chance.
  uint64_t due = 0;
};

class Wishes {
 public:
  // There is one wish for each extent, so this may add to an earlier one. Beyond the limit, a wish
  // is dropped: the next use will make it again.
  void add(const Wish& wish) {
    if (const auto found = wishes_.find(wish.extent); found != wishes_.end()) {
      Wish& earlier = found->second;
      earlier.subpages |= wish.subpages;
      earlier.due = std::min(earlier.due, wish.due);
      earlier.candidate.miss_density =
          std::max(earlier.candidate.miss_density, wish.candidate.miss_density);
      if (wish.candidate.history.uses >= earlier.candidate.history.uses)
        earlier.candidate.history = wish.candidate.history;
    } else if (wishes_.size() < kMostWishes) {
      wishes_.emplace(wish.extent, wish);
      wish.due == 0 ? order_.push_front(wish.extent) : order_.push_back(wish.extent);
    }
  }

  // Returns null if there is none.
  Wish* first() { return order_.empty() ? nullptr : &wishes_.at(order_.front()); }
  void drop_first() {
    wishes_.erase(order_.front());
    order_.pop_front();
  }

 private:
  static constexpr size_t kMostWishes = 32'768;

  std::deque<ExtentId> order_;
  std::unordered_map<ExtentId, Wish> wishes_;
};

}  // namespace mostfs
