#include "fs/control/protocol.h"

#include <fmt/core.h>

#include <algorithm>

namespace mostfs {
namespace {

Error message_too_large(std::string_view kind, size_t room_bytes) {
  return {Errc::too_large, fmt::format("the {} is longer than {} bytes", kind, room_bytes - 1)};
}

}  // namespace

Result<std::string> encode_request(const ControlRequest& request, size_t room_bytes) {
  std::string text =
      Json::object().add("command", request.command).add("arguments", request.arguments).compact();
  if (text.size() >= room_bytes) return message_too_large("request", room_bytes);
  return text;
}

std::string encode_reply(const Result<Json>& outcome, size_t room_bytes) {
  Json reply = Json::object();
  if (outcome.ok()) {
    reply.add("result", *outcome);
  } else {
    const Error& error = outcome.error();
    const auto number = static_cast<uint64_t>(error.code());
    reply.add("error", Json::object().add("errno", number).add("message", error.message()));
  }
  std::string text = reply.compact();
  if (text.size() >= room_bytes) return encode_reply(message_too_large("reply", room_bytes));
  return text;
}

Result<ControlRequest> decode_request(std::string_view text) {
  if (text.size() >= kWideControlBytes) return message_too_large("request", kWideControlBytes);
  const Result<Json> request = Json::parse(text);
  if (!request.ok()) return request.error().within("malformed request");

  const Json& command = (*request)["command"];
  const Json& arguments = (*request)["arguments"];
  if (!command.is_text()) return Error(Errc::invalid, "malformed request: it names no command");
  if (!arguments.is_object()) return ControlRequest{command.text()};
  if (!std::ranges::all_of(arguments.children(), &Json::is_text)) {
    return Error(Errc::invalid, "malformed request: an argument is not a string");
  }
  return ControlRequest{command.text(), arguments};
}

Result<Json> decode_reply(std::string_view text) {
  const Result<Json> parsed = Json::parse(text);
  const Json reply = parsed.ok() ? *parsed : Json();
  if (reply["result"].is_object()) return reply["result"];
  const Json& error = reply["error"];
  if (!error.is_object()) return Error::from_errno(ENOTTY, "malformed reply");
  return Error(static_cast<Errc>(error["errno"].count()), error["message"].text());
}

}  // namespace mostfs
