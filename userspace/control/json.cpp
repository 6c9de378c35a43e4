// SPDX-License-Identifier: GPL-2.0
#include "control/json.h"

#include <limits>

namespace sps {
namespace {

// Copying and printing recurse.
constexpr int kMaxDepth = 16;

}  // namespace

Json parse_object(std::string_view text) {
  const auto limit_depth = [](int depth, Json::parse_event_t /*event*/, Json& /*value*/) {
    if (depth > kMaxDepth) {
      fail("it nests deeper than {} levels", kMaxDepth);
    }
    return true;
  };
  Json json = Json::parse(text, limit_depth, /*allow_exceptions=*/false);
  if (!json.is_object()) {
    fail("it is not a JSON object");
  }
  return json;
}

std::string string_field(const Json& object, const char* key) {
  if (!object.contains(key) || !object[key].is_string()) {
    fail("it needs a string \"{}\"", key);
  }
  return object[key];
}

std::int64_t integer_field(const Json& object, const char* key) {
  if (!object.contains(key) || !object[key].is_number_unsigned() ||
      object[key].get<std::uint64_t>() > std::numeric_limits<std::int64_t>::max()) {
    fail("it needs a whole number \"{}\" from 0 to 2^63 - 1", key);
  }
  return object[key];
}

bool flag_field(const Json& object, const char* key) {
  if (object.contains(key) && !object[key].is_boolean()) {
    fail("it needs true or false for \"{}\"", key);
  }
  return object.value(key, false);
}

namespace {

Terms read_terms(const Json& object) {
  const auto time = [&](const char* key) { return Duration(integer_field(object, key)); };
  const auto text = [&](const char* key) {
    return object.contains(key) ? string_field(object, key) : "";
  };
  Terms terms{{.period = time("period_ns"),
               .deadline = time(object.contains("deadline_ns") ? "deadline_ns" : "period_ns"),
               .time = time("reservation_ns")},
              std::nullopt,
              {text("threads"), flag_field(object, "early"), text("pod")},
              flag_field(object, "auto_period")};
  if (object.contains("max_reservation_ns") || object.contains("target_miss")) {
    terms.goal = Goal{time("max_reservation_ns")};
    if (const auto target = object.find("target_miss"); target != object.end()) {
      if (!target->is_number()) {
        fail("it needs a number \"target_miss\", such as 0.01");
      }
      terms.goal->target_miss = *target;
    }
  }
  return terms;
}

void write_terms(Json& object, const Terms& terms) {
  const auto unless_usual = [&]<typename T>(const char* key, const T& value) {
    if (value != T()) {
      object[key] = value;
    }
  };
  object["period_ns"] = to_ns(terms.reservation.period);
  object["deadline_ns"] = to_ns(terms.reservation.deadline);
  object["reservation_ns"] = to_ns(terms.reservation.time);
  if (terms.goal) {
    object["max_reservation_ns"] = to_ns(terms.goal->max);
    object["target_miss"] = terms.goal->target_miss;
  }
  unless_usual("pod", terms.service.pod);
  unless_usual("threads", terms.service.threads);
  unless_usual("early", terms.service.early);
  unless_usual("auto_period", terms.auto_period);
}

}  // namespace

Request read_request(const Json& object) {
  if (!object.contains("loops")) {
    return {read_terms(object)};
  }
  const Json& loops = object["loops"];
  if (!loops.is_array() || loops.empty() || !std::ranges::all_of(loops, &Json::is_object)) {
    fail("it needs an array of objects for \"loops\"");
  }
  Request request;
  std::ranges::transform(loops, std::back_inserter(request), read_terms);
  return request;
}

void write_request(Json& object, const Request& request) {
  for (const Terms& terms : request) {
    write_terms(request.size() == 1 ? object : object["loops"].emplace_back(), terms);
  }
}

Origin read_origin(const Json& object) {
  return object.contains("origin") ? parse_origin(string_field(object, "origin")) : Origin::kManual;
}

}  // namespace sps
