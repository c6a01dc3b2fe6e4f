// What `mostfs status` prints.
#pragma once

#include <string>

#include "fs/control/reports.h"

namespace mostfs {

std::string status_text(const StatusReport& report);

// Parts of it that other commands show too.
std::string job_text(const JobStatus& job);
std::string progress_text(uint64_t done_bytes, uint64_t total_bytes);
std::string state_text(const VolumeStatus& volume);
std::string space_text(const VolumeStatus& volume);
std::string policy_text(const StatusReport& report);
std::string percent_text(uint64_t part, uint64_t whole);
std::string latency_text(Duration latency);

// Lines of "Heading      text", with the printable() text folded to stay within `columns`.
std::string headed_lines(std::string_view heading, std::string_view text, size_t columns = 80);

constexpr size_t kHeadingColumns = 13;

}  // namespace mostfs
