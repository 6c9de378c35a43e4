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

Reservation read_reservation(const Json& object) {
  const Duration period(integer_field(object, "period_ns"));
  const bool has_deadline = object.contains("deadline_ns");
  return {.period = period,
          .deadline = has_deadline ? Duration(integer_field(object, "deadline_ns")) : period,
          .time = Duration(integer_field(object, "reservation_ns"))};
}

void write_reservation(Json& object, const Reservation& reservation) {
  object["period_ns"] = to_ns(reservation.period);
  object["deadline_ns"] = to_ns(reservation.deadline);
  object["reservation_ns"] = to_ns(reservation.time);
}

Terms read_terms(const Json& object) {
  Terms terms{read_reservation(object)};
  if (object.contains("max_reservation_ns") || object.contains("target_miss")) {
    terms.goal = Goal{Duration(integer_field(object, "max_reservation_ns"))};
    if (const auto target = object.find("target_miss"); target != object.end()) {
      if (!target->is_number()) {
        fail("it needs a number \"target_miss\", such as 0.01");
      }
      terms.goal->target_miss = *target;
    }
  }
  if (object.contains("pod")) {
    terms.service.pod = string_field(object, "pod");
  }
  if (object.contains("threads")) {
    terms.service.threads = string_field(object, "threads");
  }
  if (const auto early = object.find("early"); early != object.end()) {
    if (!early->is_boolean()) {
      fail("it needs true or false for \"early\"");
    }
    terms.service.early = *early;
  }
  if (const auto automatic = object.find("auto_period"); automatic != object.end()) {
    if (!automatic->is_boolean()) {
      fail("it needs true or false for \"auto_period\"");
    }
    if (automatic->get<bool>()) {
      terms.auto_period = AutoPeriod{.released = terms.goal.has_value()};
    }
  }
  return terms;
}

void write_terms(Json& object, const Terms& terms) {
  write_reservation(object, terms.reservation);
  if (terms.goal) {
    object["max_reservation_ns"] = to_ns(terms.goal->max);
    object["target_miss"] = terms.goal->target_miss;
  }
  if (!terms.service.pod.empty()) {
    object["pod"] = terms.service.pod;
  }
  if (!terms.service.threads.empty()) {
    object["threads"] = terms.service.threads;
  }
  if (terms.service.early) {
    object["early"] = true;
  }
  if (terms.auto_period) {
    object["auto_period"] = true;
  }
}

Origin read_origin(const Json& object) {
  return object.contains("origin") ? parse_origin(string_field(object, "origin")) : Origin::kManual;
}

}  // namespace sps
