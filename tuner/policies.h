// The policies that a user can name. Each is a pair: a Policy, which routes requests and chooses
// moves inside the core, and a Controller, which steers it from the tuner thread.
#pragma once

#include <memory>
#include <string_view>
#include <vector>

namespace mostfs {

class Controller;
class Policy;
struct PlacementSettings;
struct PlacementState;

struct PolicyEntry {
  std::string_view policy;
  std::string_view balance;  // Empty where `balance=` means nothing.
  std::unique_ptr<Policy> (*make_policy)(PlacementState&);
  std::unique_ptr<Controller> (*make_controller)();
};

// The names in `settings` must come from the two lists below.
const PolicyEntry& policy_for(const PlacementSettings& settings);

std::vector<std::string_view> policy_names();
std::vector<std::string_view> balance_names();

}  // namespace mostfs
