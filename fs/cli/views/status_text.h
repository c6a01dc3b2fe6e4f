// What `mostfs status` prints.
#pragma once

#include <string>

#include "fs/control/reports.h"

namespace mostfs {

std::string status_text(const StatusReport& report);

// These are parts of the status that other commands show too.
std::string job_text(const JobStatus& job);
std::string progress_text(uint64_t done_bytes, uint64_t total_bytes);
std::string state_text(const VolumeStatus& volume);
std::string space_text(const VolumeStatus& volume);
std::string policy_text(const StatusReport& report);
std::string percent_text(uint64_t part, uint64_t whole);
std::string latency_text(Duration latency);

// Returns lines of the form "Heading  text". The text is made printable(), and folded to stay
// within `columns`.
std::string headed_lines(std::string_view heading, std::string_view text, size_t columns = 80);

constexpr size_t kHeadingColumns = 13;

}  // namespace mostfs
