// SPDX-License-Identifier: GPL-2.0
// Reading JSON that anyone may have written, and writing JSON that holds anyone's text.
#pragma once

#include <nlohmann/json.hpp>

#include <string>
#include <string_view>

#include "model/error.h"
#include "model/terms.h"

namespace sps {

using Json = nlohmann::ordered_json;

// Bytes that are not UTF-8 come out as U+FFFD.
inline std::string dump(const Json& json, int indent = -1) {
  return json.dump(indent, ' ', false, Json::error_handler_t::replace);
}

// These throw Error with the cause.
Json parse_object(std::string_view text);
std::string string_field(const Json& object, const char* key);
std::int64_t integer_field(const Json& object, const char* key);
bool flag_field(const Json& object, const char* key);  // false if it is not there

// From and to the fields of one loop's terms, or for several, the array "loops" of such.
Request read_request(const Json& object);
void write_request(Json& object, const Request& request);

// From the field origin, if it is there.
Origin read_origin(const Json& object);

}  // namespace sps
