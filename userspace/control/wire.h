// SPDX-License-Identifier: GPL-2.0
// The structs of state.h as JSON. Unknown fields are ignored and missing ones keep their defaults,
// so an agent and a client of different releases get along.
#pragma once

#include "control/json.h"
#include "control/state.h"

template <>
struct nlohmann::adl_serializer<sps::Duration> {
  static void to_json(sps::Json& json, sps::Duration time) { json = sps::to_ns(time); }
  static void from_json(const sps::Json& json, sps::Duration& time) { time = sps::from_ns(json); }
};

namespace sps {

struct AnyField {
  void operator()(const char* /*name*/, auto& /*value*/) const {}
};

template <typename T>
concept HasFields = requires(T state) {
  T::fields(state, AnyField());
};

template <HasFields T>
void to_json(Json& json, const T& state) {
  T::fields(state, [&](const char* name, const auto& value) { json[name] = value; });
}

template <HasFields T>
void from_json(const Json& json, T& state) {
  T::fields(state, [&](const char* name, auto& value) {
    if (const auto found = json.find(name); found != json.end()) {
      found->get_to(value);
    }
  });
}

}  // namespace sps
