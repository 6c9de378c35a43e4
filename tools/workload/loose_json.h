// SPDX-License-Identifier: GPL-2.0
// JSON as rt-app's users write it: with comments, trailing commas, and keys that repeat.
#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace sps::lab {

struct JsonValue {
  std::string key{};  // in the object that holds it
  std::optional<double> number{};
  std::optional<std::string> text{};
  bool is_object = false;
  std::vector<JsonValue> members{};  // of an object or an array, in the file's order

  // The last member with that key, or null.
  [[nodiscard]] const JsonValue* find(std::string_view name) const;
};

// Throws Error with `file`, the line and the cause.
JsonValue parse_loose_json(std::string_view text, std::string_view file);

}  // namespace sps::lab
