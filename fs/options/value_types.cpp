#include "fs/options/value_types.h"

#include <fmt/format.h>
#include <fmt/ranges.h>
#include <unistd.h>

#include <algorithm>
#include <climits>
#include <optional>

#include "fs/options/quantities.h"

namespace mostfs {
namespace {

// `read` gives a std::optional<T> for a text, and `write` a text for a T.
template <class T, class Read, class Write>
ValueType bind_value(OptionField<T> field, std::string placeholder, std::string allowed, Read read,
                     Write write) {
  const auto store = [field, read](Options& options, std::string_view text) -> Status {
    const std::optional<T> value = read(text);
    if (!value) return Errc::invalid;
    field(options) = *value;
    return success();
  };
  const auto show = [field, write](const Options& options) -> std::string {
    Options copy = options;  // `field` needs an Options that is not const.
    return write(field(copy));
  };
  return {std::move(placeholder), std::move(allowed), store, show};
}

template <class T>
std::optional<T> if_between(const Result<T>& parsed, T least, T most) {
  if (!parsed.ok() || *parsed < least || *parsed > most) return {};
  return *parsed;
}

std::optional<uint64_t> zero_or_at_least(const Result<uint64_t>& parsed, uint64_t least) {
  if (!parsed.ok() || (*parsed != 0 && *parsed < least)) return {};
  return *parsed;
}

std::optional<bool> read_switch(std::string_view text) {
  const std::string word = lower_case(without_outer_spaces(text));
  if (word == "on" || word == "true" || word == "yes" || word == "1") return true;
  if (word == "off" || word == "false" || word == "no" || word == "0") return false;
  return {};
}

Result<uint64_t> parse_memory(std::string_view text) {
  if (!without_outer_spaces(text).ends_with('%')) return parse_size(text);
  TRY_ASSIGN(const double share, parse_share(text));
  const auto machine_bytes = static_cast<uint64_t>(sysconf(_SC_PHYS_PAGES) * sysconf(_SC_PAGESIZE));
  return round_up(Amount{.share = share}.of(machine_bytes), kMiB);
}

}  // namespace

ValueType switch_value(OptionField<bool> field) {
  return bind_value(field, "", "on or off", read_switch, [](bool on) { return on ? "on" : "off"; });
}

ValueType path_value(OptionField<std::string> field) {
  const auto read = [](std::string_view text) -> std::optional<std::string> {
    if (text.empty() || text.size() >= PATH_MAX || text.find('\0') != text.npos) return {};
    return std::string(text);
  };
  return bind_value(field, "PATH", "a path", read, [](const std::string& path) { return path; });
}

ValueType count_value(OptionField<unsigned> field, unsigned least, unsigned most) {
  return bind_value(
      field, "N", fmt::format("a whole number from {} to {}", least, most),
      [=](std::string_view text) { return if_between<uint64_t>(parse_count(text), least, most); },
      [](unsigned count) { return std::to_string(count); });
}

ValueType time_value(OptionField<Duration> field, Duration least, Duration most) {
  return bind_value(
      field, "TIME",
      fmt::format("a time from {} to {}", exact_duration(least), exact_duration(most)),
      [=](std::string_view text) { return if_between(parse_duration(text), least, most); },
      exact_duration);
}

ValueType share_value(OptionField<double> field) {
  return bind_value(
      field, "SHARE", "0 to 1, or 0% to 100%",
      [](std::string_view text) { return if_between(parse_share(text), 0.0, 1.0); }, exact_share);
}

ValueType name_value(OptionField<std::string> field, const std::vector<std::string_view>& names) {
  const auto put = [field, names](Options& options, size_t index) {
    field(options) = names[index];
  };
  const auto get = [field, names](Options& options) {
    return static_cast<size_t>(std::ranges::find(names, field(options)) - names.begin());
  };
  return choice_value(names, put, get);
}

ValueType memory_value(OptionField<uint64_t> field, uint64_t least_bytes, uint64_t most_bytes) {
  const auto read = [=](std::string_view text) {
    return if_between(parse_memory(text), least_bytes, most_bytes);
  };
  return bind_value(field, "SIZE",
                    fmt::format("a size from {} to {}, or a percentage of memory",
                                exact_size(least_bytes), exact_size(most_bytes)),
                    read, exact_size);
}

ValueType rate_value(OptionField<uint64_t> field, uint64_t least_bytes_per_second) {
  const auto read = [=](std::string_view text) {
    text = without_outer_spaces(text);
    if (text.ends_with("/s") || text.ends_with("/S")) text.remove_suffix(2);
    return zero_or_at_least(parse_size(text), least_bytes_per_second);
  };
  return bind_value(
      field, "RATE",
      fmt::format("0, or a size per second from {}/s", exact_size(least_bytes_per_second)), read,
      [](uint64_t bytes) { return exact_size(bytes) + "/s"; });
}

ValueType amount_value(OptionField<Amount> field, uint64_t least_bytes) {
  const auto read = [=](std::string_view text) -> std::optional<Amount> {
    if (const auto share = parse_share(text); share.ok()) return Amount{.share = *share};
    if (const auto bytes = zero_or_at_least(parse_size(text), least_bytes)) return Amount{*bytes};
    return {};
  };
  const auto write = [](const Amount& amount) {
    return amount.bytes != 0 ? exact_size(amount.bytes) : exact_share(amount.share);
  };
  return bind_value(field, "AMOUNT",
                    fmt::format("0% to 100%, or a size from {}", exact_size(least_bytes)), read,
                    write);
}

ValueType automatic_size_value(OptionField<std::optional<uint64_t>> field, uint64_t least_bytes) {
  using Size = std::optional<uint64_t>;
  const auto read = [=](std::string_view text) -> std::optional<Size> {
    if (lower_case(without_outer_spaces(text)) == "auto") return Size();
    if (const Size bytes = zero_or_at_least(parse_size(text), least_bytes)) return bytes;
    return {};
  };
  const auto write = [](const Size& bytes) { return bytes ? exact_size(*bytes) : "auto"; };
  return bind_value(field, "SIZE",
                    fmt::format("auto, 0, or a size from {}", exact_size(least_bytes)), read,
                    write);
}

ValueType choice_value(const std::vector<std::string_view>& names,
                       const std::function<void(Options&, size_t)>& put,
                       const std::function<size_t(Options&)>& get) {
  const auto store = [names, put](Options& options, std::string_view text) -> Status {
    const auto found = std::ranges::find(names, lower_case(without_outer_spaces(text)));
    if (found == names.end()) return Errc::invalid;
    put(options, found - names.begin());
    return success();
  };
  const auto show = [names, get](const Options& options) {
    Options copy = options;
    const size_t index = get(copy);
    INVARIANT(index < names.size());
    return std::string(names[index]);
  };
  return {"NAME", fmt::format("one of {}", fmt::join(names, ", ")), store, show};
}

}  // namespace mostfs
