#include "fs/control/protocol.h"

#include <gtest/gtest.h>

#include <cmath>

#include "tests/fs/control/sample_report.h"

namespace mostfs {
namespace {

TEST(Json, EveryKindOfValueSurvivesARoundTrip) {
  const std::string text =
      R"({"a":[null,true,false,18446744073709551615,-2.5,0.1],"b":{"c":"\"\u0000\n"},"d":{}})";
  const auto json = Json::parse(text);
  ASSERT_TRUE(json.ok());
  EXPECT_EQ(json->compact(), text);
}

TEST(Json, WhatIsMissingOrOfAnotherTypeReadsAsNothing) {
  const Json json = Json::object().add("name", "7");
  EXPECT_EQ(json["name"].count(), 0U);
  EXPECT_EQ(json["no"]["such"].text(), "");
}

TEST(Json, PrettyOutputIsValidWhateverItHolds) {
  const Json json = Json::object().add("a\xff", "\x1b[2J\"é").add("nan", std::nan(""));
  EXPECT_EQ(json.pretty(), "{\n  \"a\\\\xff\": \"\\\\x1b[2J\\\"é\",\n  \"nan\": null\n}\n");
}

TEST(Protocol, ARequestCarriesAnyBytesOfAPath) {
  const std::string path = "/dev/\xff\n\"\\";
  const auto text = encode_request({"replace", Json::object().add("new", path)});
  const auto request = decode_request(*text);
  EXPECT_EQ(request->command, "replace");
  EXPECT_EQ(request->arguments["new"].text(), path);
}

TEST(Protocol, AnErrorKeepsItsNumberAndMessage) {
  const auto reply = decode_reply(encode_reply(Error(Errc::no_space, "it does not fit")));
  EXPECT_EQ(reply.error().code(), Errc::no_space);
  EXPECT_EQ(reply.error().message(), "it does not fit");
}

TEST(Protocol, WhatDoesNotFitTheBufferBecomesAnError) {
  const Json huge = Json::object().add("text", std::string(kControlBytes, 'x'));
  EXPECT_EQ(encode_request({"set", huge}).error().code(), Errc::too_large);
  EXPECT_EQ(decode_reply(encode_reply(huge)).error().code(), Errc::too_large);
}

TEST(Protocol, MalformedRequestsAreRefused) {
  const std::string requests[] = {"",
                                  "[]",
                                  "\xff\xfe",
                                  R"({"command": 1})",
                                  R"({"command": "set", "arguments": {"commit": 1}})",
                                  R"({"command": "set", "x": 1e-999})",
                                  R"({"command": "status")",
                                  std::string(kControlBytes - 1, '[')};
  for (const std::string& text : requests) {
    EXPECT_TRUE(decode_request(text).error().message().starts_with("malformed request")) << text;
  }
}

TEST(Protocol, ARequestThatComesBackUntouchedIsNotAReply) {
  EXPECT_EQ(decode_reply(*encode_request({"status"})).error().code(), Errc{ENOTTY});
}

TEST(Reports, StatusHasItsDocumentedKeys) {
  const Json json = to_json(testing::sample_report());
  EXPECT_EQ(json["policy"].text(), "most");
  EXPECT_EQ(json["offload_ratio"].number(), 0.34);
  EXPECT_EQ(json["mirrored_bytes"].count(), 12 * kGiB);
  EXPECT_EQ(json["migrated_bytes"].count(), 20 * kGiB);
  EXPECT_EQ(json["devices"]["performance"].compact(),
            R"({"path":"/dev/nvme0n1","size_bytes":107374182400,"used_bytes":96636764160,)"
            R"("pinned_bytes":5368709120,"read_bytes":644245094400,)"
            R"("written_bytes":161061273600,"errors":0,)"
            R"("latency_us":457.5,"foreground":{"reads":120000000,"writes":9000000,)"
            R"("seconds":5400.5,"recent_reads":66000,"recent_writes":8500,)"
            R"("requests_per_second":7450.0,"queue_depth":3.41,"in_flight":4,"read_share":0.8,)"
            R"("write_share":0.75,"recent_read_share":0.66,"recent_write_share":0.85}})");
  EXPECT_EQ(json["devices"]["capacity"]["path"].text(), "/dev/sda");
}

TEST(Reports, AShareOfNoRequestsIsNull) {
  EXPECT_EQ(to_json(StatusReport())["devices"]["performance"]["foreground"]["read_share"].compact(),
            "null");
}

TEST(Reports, StatusReachesTheCommandUnchanged) {
  StatusReport report = testing::sample_report();
  for (const bool failed : {false, true}) {
    report.volume.read_only = failed;
    if (failed) report.volume.failure = "a flush failed";
    const StatusReport received = status_from_json(*decode_reply(encode_reply(to_json(report))));
    EXPECT_EQ(to_json(received).compact(), to_json(report).compact());
    EXPECT_EQ(received.volume.failure, report.volume.failure);
  }
}

}  // namespace
}  // namespace mostfs
