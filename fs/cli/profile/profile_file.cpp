#include "fs/cli/profile/profile_file.h"

#include <fcntl.h>
#include <fmt/core.h>
#include <sys/stat.h>
#include <unistd.h>

#include <filesystem>

#include "extent/runtime/unique_fd.h"
#include "fs/cli/profile/analysis.h"
#include "fs/cli/profile/rules.h"
#include "fs/control/json.h"

namespace mostfs::profiling {
namespace {

constexpr const char* kFormatName = "mostfs-profile";
constexpr uint64_t kFormatVersion = 1;

// This is far beyond any device, and small enough to compute with.
constexpr double kMostPerSecond = 1e12;

Json figures_json(const Figures& figures, uint64_t request_bytes) {
  return Json::object()
      .add("per_second", figures.per_second)
      .add("bytes_per_second", figures.per_second * static_cast<double>(request_bytes))
      .add("mean_seconds", in_seconds(figures.mean))
      .add("p99_seconds", in_seconds(figures.p99));
}

Json sample_json(const Sample& sample) {
  const Load& load = sample.load;
  Json json = Json::object();
  json.add("request_bytes", load.request_bytes).add("depth", uint64_t{load.depth()});
  if (load.readers > 0 && load.writers > 0) json.add("writers", uint64_t{load.writers});
  if (load.readers > 0) json.add("reads", figures_json(sample.reads, load.request_bytes));
  if (load.writers > 0) json.add("writes", figures_json(sample.writes, load.request_bytes));
  return json;
}

Json samples_json(const std::vector<Sample>& samples) {
  Json json = Json::array();
  for (const Sample& sample : samples) json.append(sample_json(sample));
  return json;
}

Json curves_json(const std::vector<Curve>& curves) {
  Json json = Json::array();
  for (const Curve& curve : curves) {
    const std::optional<Sample> knee = knee_of(curve);
    for (const Sample& sample : curve) {
      const bool is_knee = knee && knee->load.depth() == sample.load.depth();
      json.append(sample_json(sample).add("knee", is_knee));
    }
  }
  return json;
}

Json device_json(const Survey& survey) {
  Json rules = Json::array();
  for (const Finding& finding : judge_rules(survey)) {
    rules.append(Json::object()
                     .add("rule", finding.rule)
                     .add("verdict", std::string(verdict_name(finding.verdict)))
                     .add("evidence", finding.evidence));
  }
  return Json::object()
      .add("path", survey.path)
      .add("size_bytes", survey.size_bytes)
      .add("span_bytes", survey.span_bytes)
      .add("blank_share", survey.blank_share)
      .add("read_points", curves_json(survey.reads))
      .add("write_points", curves_json(survey.writes))
      .add("mixed_points", samples_json(survey.mixes))
      .add("sustained_points", samples_json(survey.sustained))
      .add("rules", std::move(rules));
}

Json pair_json(const Survey& performance, const Survey& capacity) {
  Json json = Json::array();
  for (const PairEstimate& estimate : estimate_pair(performance, capacity)) {
    json.append(Json::object()
                    .add("request_bytes", estimate.request_bytes)
                    .add("depth", uint64_t{estimate.depth})
                    .add("per_second", estimate.per_second)
                    .add("gain", estimate.gain)
                    .add("offload_ratio", estimate.offload_ratio));
  }
  return json;
}

Result<Json> parse_document(std::string_view text) {
  if (text.size() > kMaxProfileBytes) {
    return Error(Errc::too_large, fmt::format("larger than {} MiB", kMaxProfileBytes / kMiB));
  }
  Result<Json> document = Json::parse(text);
  if (!document.ok()) return document.error().within("not JSON");
  if ((*document)["format"].text() != kFormatName) {
    return Error(Errc::invalid, "not the JSON of `mostfs profile`");
  }
  return document;
}

Result<ProfilePoint> parse_point(const Json& point) {
  const uint64_t request_bytes = point["request_bytes"].count();
  const uint64_t depth = point["depth"].count();
  const double per_second = point["reads"]["per_second"].number();
  if (request_bytes < kBlockBytes || request_bytes > kMaxRequestBytes) {
    return Error(Errc::invalid, fmt::format("request_bytes must be a whole number from {} to {}",
                                            kBlockBytes, kMaxRequestBytes));
  }
  if (depth < 1 || depth > kMaxDepth) {
    return Error(Errc::invalid,
                 fmt::format("depth must be a whole number from 1 to {}", kMaxDepth));
  }
  if (per_second <= 0 || per_second > kMostPerSecond) {
    return Error(Errc::invalid,
                 fmt::format("reads.per_second must be above 0 and at most {:g}", kMostPerSecond));
  }
  return ProfilePoint{request_bytes, static_cast<uint32_t>(depth), per_second};
}

Result<std::vector<ProfilePoint>> parse_points(const Json& device) {
  std::vector<ProfilePoint> points;
  for (const Json& entry : device["read_points"].children()) {
    const Result<ProfilePoint> point = parse_point(entry);
    if (!point.ok()) return point.error().within(fmt::format("read_points[{}]", points.size()));
    points.push_back(*point);
  }
  if (points.empty()) return Error(Errc::invalid, "it has no read_points");
  return points;
}

// Reads at most one byte more than a profile may have, which is enough to tell that it is too long.
Result<std::string> read_start_of(const std::string& path) {
  struct stat status{};
  if (::stat(path.c_str(), &status) != 0) return Error::from_errno(errno, "cannot open it");
  if (!S_ISREG(status.st_mode)) return Error(Errc::invalid, "not a regular file");
  const UniqueFd file(::open(path.c_str(), O_RDONLY | O_NONBLOCK | O_CLOEXEC));
  if (!file.valid()) return Error::from_errno(errno, "cannot open it");

  std::string text(kMaxProfileBytes + 1, '\0');
  size_t filled = 0;
  while (filled < text.size()) {
    const ssize_t count = ::read(file.get(), &text[filled], text.size() - filled);
    if (count < 0) return Error::from_errno(errno, "cannot read it");
    if (count == 0) break;
    filled += count;
  }
  text.resize(filled);
  return text;
}

Status write_durably(int fd, std::string_view text) {
  while (!text.empty()) {
    const ssize_t count = ::write(fd, text.data(), text.size());
    if (count < 0) return Error::from_errno(errno, "cannot write it");
    text.remove_prefix(count);
  }
  return ::fsync(fd) == 0 ? success() : Error::from_errno(errno, "cannot write it");
}

// Follows symbolic links, so that saving replaces a link's target and not the link.
std::filesystem::path resolved(const std::string& path) {
  std::error_code error;
  const std::filesystem::path whole = std::filesystem::absolute(path, error);
  const std::filesystem::path target = std::filesystem::canonical(whole, error);
  return error ? whole : target;
}

}  // namespace

std::string profile_json(const std::vector<Survey>& surveys) {
  Json devices = Json::array();
  for (const Survey& survey : surveys) devices.append(device_json(survey));
  Json json = Json::object();
  json.add("format", kFormatName).add("version", kFormatVersion).add("devices", std::move(devices));
  if (surveys.size() == 2) json.add("pair", pair_json(surveys[0], surveys[1]));
  return json.pretty();
}

Result<PerformanceProfile> parse_profile(std::string_view text) {
  TRY_ASSIGN(const Json document, parse_document(text));
  if (document["version"].count() != kFormatVersion) {
    return Error(Errc::unsupported,
                 fmt::format("its version is not {}; run `mostfs profile` again", kFormatVersion));
  }
  const std::vector<Json>& devices = document["devices"].children();
  if (devices.size() != kTiers.size()) {
    return Error(Errc::invalid,
                 "it must describe two devices; run `mostfs profile` on the performance and the "
                 "capacity device together");
  }
  PerformanceProfile profile;
  for (const Tier tier : kTiers) {
    auto points = parse_points(devices[raw(tier)]);
    if (!points.ok()) return points.error().within(fmt::format("the {} device", name(tier)));
    profile[tier] = std::move(*points);
  }
  return profile;
}

Result<PerformanceProfile> load_profile(const std::string& path) {
  const Result<std::string> text = read_start_of(path);
  Result<PerformanceProfile> profile = text.ok() ? parse_profile(*text) : text.error();
  if (!profile.ok()) return profile.error().within("profile " + path);
  return profile;
}

Status check_can_save_profile(const std::string& path) {
  const std::string context = "cannot save to " + path;
  const Result<std::string> earlier = read_start_of(path);
  if (!earlier.ok() && earlier.error().code() != Errc::not_found) {
    return earlier.error().within(context);
  }
  if (earlier.ok() && !earlier->empty() && !parse_document(*earlier).ok()) {
    return Error(Errc::exists, context + ": it exists, and is not a profile");
  }
  if (::access(resolved(path).parent_path().c_str(), W_OK | X_OK) != 0) {
    return Error::from_errno(errno, context);
  }
  return success();
}

Status save_profile(const std::string& path, std::string_view json) {
  TRY(check_can_save_profile(path));
  const std::filesystem::path target = resolved(path);
  const std::string draft = target.parent_path() / fmt::format(".mostfs-profile-{}", ::getpid());
  const UniqueFd file(::open(draft.c_str(), O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0666));
  if (!file.valid()) return Error::from_errno(errno, "cannot create " + draft);

  Status saved = write_durably(file.get(), json);
  if (saved.ok() && ::rename(draft.c_str(), target.c_str()) != 0) {
    saved = Error::from_errno(errno, "cannot replace it");
  }
  if (saved.ok()) return saved;
  ::unlink(draft.c_str());
  return saved.error().within(path);
}

}  // namespace mostfs::profiling
