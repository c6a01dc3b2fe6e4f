// Sizes, times and shares, as people type and read them.
//
// A parser takes a non-negative number and a unit, in either case, with or without spaces. Its
// error quotes the text and gives examples.
#pragma once

#include <cstdint>
#include <string>
#include <string_view>

#include "extent/runtime/clock.h"
#include "extent/runtime/result.h"

namespace mostfs {

// Takes sizes such as "4096", "512M", "2g" and "1.5GiB". Every unit is a power of 1024, with or
// without "i" and "B".
Result<uint64_t> parse_size(std::string_view text);

// Takes times such as "250ms", "1.5s" and "2min". A bare number is seconds.
Result<Duration> parse_duration(std::string_view text);

// Takes a share from 0 to 1, such as "0.2" or "20%".
Result<double> parse_share(std::string_view text);

Result<uint64_t> parse_count(std::string_view text);

// These lose nothing, and the parsers read them back: "1536M", "250ms", "12.5%".
std::string exact_size(uint64_t bytes);
std::string exact_duration(Duration duration);
std::string exact_share(double share);

// These keep about three digits: "1.50 GiB", "457 us".
std::string rounded_size(uint64_t bytes);
std::string rounded_duration(Duration duration);

std::string_view without_outer_spaces(std::string_view text);
std::string lower_case(std::string_view text);

}  // namespace mostfs
