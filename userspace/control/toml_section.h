// SPDX-License-Identifier: GPL-2.0
#pragma once

// The shared library spares us compiling the parser.
#define TOML_HEADER_ONLY 0
#define TOML_SHARED_LIB 1
#include <toml++/toml.h>

#include <algorithm>

#include "control/text_file.h"
#include "model/error.h"
#include "model/text.h"

namespace sps {

inline std::string explain_toml_error(std::string_view text, const toml::parse_error& error) {
  for (auto line = error.source().begin.line; line > 1; --line) {
    text.remove_prefix(text.find('\n') + 1);
  }
  text = text.substr(0, text.find('\n'));
  return explain_pasting(text.substr(0, text.find('#')))
      .value_or(fmt::format("this is not TOML: {}", error.description()));
}

// Of a file that may state its format's `version`.
inline toml::table parse_toml(std::string_view text, const std::string& path) {
  toml::table table;
  try {
    table = toml::parse(text);
  } catch (const toml::parse_error& error) {
    if (const std::string plain = replace_all(text, "\u00a0", " "); plain != text) {
      return parse_toml(plain, path);
    }
    fail("{}:{}: {}", path, error.source().begin.line, explain_toml_error(text, error));
  }
  if (const toml::node* version = table.get("version"); version && version->is_string()) {
    fail("{}:{}: `version`: write the number without quotes", path, version->source().begin.line);
  }
  return table;
}

// A TOML table, whose errors say where they are.
class Section {
 public:
  Section(const toml::node& node, const std::string& path, std::string_view name)
      : table_(node.as_table()), path_(path) {
    if (table_ == nullptr) {
      fail("{}:{}: `{}` must be a table", path, node.source().begin.line, name);
    }
  }

  [[nodiscard]] bool has(std::string_view key) const { return table_->contains(key); }
  [[nodiscard]] const toml::table& table() const { return *table_; }
  [[nodiscard]] Section section(std::string_view key) const { return {node(key), path_, key}; }

  [[nodiscard]] const toml::node& node(std::string_view key) const {
    if (!has(key)) {
      refuse(key, "it is missing");
    }
    return *table_->get(key);
  }

  [[noreturn]] void refuse(std::string_view key, std::string_view cause) const {
    const toml::node* at = has(key) ? table_->get(key) : table_;
    fail("{}:{}: `{}`: {}", path_, at->source().begin.line, key, cause);
  }

  void allow(const std::vector<std::string_view>& keys) const {
    for (const auto& [key, value] : *table_) {
      if (std::ranges::find(keys, key.str()) == keys.end()) {
        std::string cause = "no such key here: choose among";
        for (const std::string_view known : keys) {
          cause.append(" ").append(known);
        }
        refuse(key.str(), cause);
      }
    }
  }

  // Runs `action`, and blames `key` for its errors.
  template <typename Action>
  auto blame(std::string_view key, Action action) const {
    try {
      return action();
    } catch (const Error& error) {
      refuse(key, error.what());
    }
  }

  // The result of `parse` for the string at `key`.
  template <typename Parse>
  auto get(std::string_view key, Parse parse) const {
    const std::string value = text(key);
    return blame(key, [&] { return parse(value); });
  }

  [[nodiscard]] std::string text(std::string_view key) const {
    if (!node(key).is_string()) {
      refuse(key, "write it as text in quotes, with a unit if it is a time, as in \"40ms\"");
    }
    return node(key).as_string()->get();
  }

  // As text(), for what is never a time. A whole number needs no quotes.
  [[nodiscard]] std::string word(std::string_view key) const {
    if (const auto number = node(key).value_exact<std::int64_t>()) {
      return std::to_string(*number);
    }
    if (!node(key).is_string()) {
      refuse(key, "write it as text in quotes");
    }
    return text(key);
  }

  [[nodiscard]] int integer(std::string_view key, int least, int most) const {
    const std::int64_t value = node(key).value_exact<std::int64_t>().value_or(least - 1);
    if (value < least || value > most) {
      refuse(key, fmt::format("write a whole number from {} to {}{}", least, most,
                              node(key).is_string() ? ", without quotes" : ""));
    }
    return static_cast<int>(value);
  }

  [[nodiscard]] int count(std::string_view key, int most) const { return integer(key, 1, most); }

  [[nodiscard]] bool flag(std::string_view key) const {
    if (has(key) && !node(key).is_boolean()) {
      refuse(key, "write true or false, without quotes");
    }
    return has(key) && node(key).as_boolean()->get();
  }

 private:
  const toml::table* table_;
  const std::string& path_;
};

}  // namespace sps
