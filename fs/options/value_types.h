// The types that an option's value can have. Each function binds one to a member of Options.
#pragma once

#include <functional>
#include <string>
#include <string_view>
#include <vector>

#include "fs/options/options.h"

namespace mostfs {

template <class T>
using OptionField = T& (*)(Options&);

struct ValueType {
  // What --help shows, such as "SIZE". It is empty for a switch, whose name alone means "on".
  std::string placeholder;
  // What a value may be, in words, such as "a size from 1M to 1T".
  std::string allowed;

  // Parses the text into the option's member. If it is not allowed, nothing changes.
  std::function<Status(Options&, std::string_view text)> store;

  // Returns the option's value as text that `store` takes.
  std::function<std::string(const Options&)> show;
};

ValueType switch_value(OptionField<bool> field);
ValueType path_value(OptionField<std::string> field);
ValueType count_value(OptionField<unsigned> field, unsigned least, unsigned most);
ValueType time_value(OptionField<Duration> field, Duration least, Duration most);
ValueType share_value(OptionField<double> field);
ValueType name_value(OptionField<std::string> field, const std::vector<std::string_view>& names);

// Takes a size, or a percentage of the machine's memory.
ValueType memory_value(OptionField<uint64_t> field, uint64_t least_bytes, uint64_t most_bytes);

// These also take 0. Their lower limit catches a forgotten unit.
ValueType rate_value(OptionField<uint64_t> field, uint64_t least_bytes_per_second);
ValueType amount_value(OptionField<Amount> field, uint64_t least_bytes);

// Takes a size, or "auto", which leaves the member empty.
ValueType automatic_size_value(OptionField<std::optional<uint64_t>> field, uint64_t least_bytes);

// Takes one of `names`. `put` and `get` write and read the member by the index of the name.
ValueType choice_value(const std::vector<std::string_view>& names,
                       const std::function<void(Options&, size_t)>& put,
                       const std::function<size_t(Options&)>& get);

// `names` are in the order of the enumerators.
template <class Enum>
ValueType enum_value(OptionField<Enum> field, const std::vector<std::string_view>& names) {
  return choice_value(
      names, [field](Options& options, size_t index) { field(options) = static_cast<Enum>(index); },
      [field](Options& options) { return static_cast<size_t>(field(options)); });
}

}  // namespace mostfs
