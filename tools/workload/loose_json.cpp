// SPDX-License-Identifier: GPL-2.0
#include "workload/loose_json.h"

#include <nlohmann/json.hpp>

#include <algorithm>
#include <utility>

#include "model/error.h"
#include "model/text.h"

namespace sps::lab {
namespace {

// The length of the string or the comment that `text` begins with, or else 1.
std::size_t token_length(std::string_view text) {
  if (text.starts_with("//") || text.starts_with("/*")) {
    const std::string_view close = text[1] == '/' ? "\n" : "*/";
    return std::min(text.find(close, 2), text.size()) + close.size();
  }
  std::size_t length = 1;
  if (text.starts_with('"')) {
    while (length < text.size() && text[length] != '"') {
      length += text[length] == '\\' ? 2 : 1;
    }
    ++length;
  }
  return length;
}

// The library passes over comments, but not over these.
void blank_trailing_commas(std::string& text) {
  char* comma = nullptr;
  for (std::size_t at = 0; at < text.size();
       at += token_length(std::string_view(text).substr(at))) {
    const char c = text[at];
    if (comma != nullptr && (c == '}' || c == ']')) {
      *comma = ' ';
    }
    if (c != ' ' && c != '\t' && c != '\n' && c != '/') {
      comma = c == ',' ? &text[at] : nullptr;
    }
  }
}

// The library's own tree would keep only one member for each key.
class TreeBuilder : public nlohmann::json::json_sax_t {
 public:
  TreeBuilder(std::string_view text, std::string_view file) : text_(text), file_(file) {}

  JsonValue take() { return std::move(open_.front().members.front()); }

  bool null() override { return add({}); }
  bool boolean(bool /*value*/) override { return add({}); }
  bool binary(binary_t& /*value*/) override { return add({}); }
  bool number_integer(number_integer_t value) override { return add({.number = value}); }
  bool number_unsigned(number_unsigned_t value) override { return add({.number = value}); }
  bool number_float(double value, const std::string& /*text*/) override {
    return add({.number = value});
  }
  bool string(std::string& value) override { return add({.text = value}); }
  bool start_object(std::size_t /*size*/) override { return open(true); }
  bool start_array(std::size_t /*size*/) override { return open(false); }
  bool end_object() override { return close(); }
  bool end_array() override { return close(); }

  bool key(std::string& name) override {
    key_ = name;
    return true;
  }

  bool parse_error(std::size_t position, const std::string& /*token*/,
                   const nlohmann::json::exception& error) override {
    const std::size_t at = std::min(position - 1, text_.size());
    const auto line = std::ranges::count(text_.substr(0, at), '\n') + 1;
    // rt-app's wrapper lets this one event go without a value.
    if (key_.starts_with("suspend")) {
      fail("{}:{}: {} is not supported: tasks here do not wait for each other", file_, line,
           excerpt(key_));
    }
    const std::string_view what = error.what();
    const std::size_t dash = what.find(" - ");
    std::string_view cause =
        what.substr(dash != std::string_view::npos ? dash + 3 : what.find(' ') + 1);
    cause = cause.substr(0, cause.find("; last read"));
    if (text_.substr(at).starts_with("“") || text_.substr(at).starts_with("”")) {
      cause = "the line has curly quotes: write straight quotes, \"";
    } else if (text_.substr(at).starts_with("```")) {
      cause = "``` belongs to the page that this was copied from: remove the line";
    }
    fail("{}:{}: this is not JSON: {}", file_, line, cause);
  }

 private:
  static constexpr std::size_t kMaxDepth = 32;

  bool add(JsonValue value) {
    value.key = std::exchange(key_, {});
    open_.back().members.push_back(std::move(value));
    return true;
  }

  bool open(bool is_object) {
    if (open_.size() > kMaxDepth) {
      fail("{}: its brackets nest more than {} deep", file_, kMaxDepth);
    }
    open_.push_back({.key = std::exchange(key_, {}), .is_object = is_object});
    return true;
  }

  bool close() {
    JsonValue value = std::move(open_.back());
    open_.pop_back();
    key_ = value.key;
    return add(std::move(value));
  }

  std::string_view text_;
  std::string_view file_;
  std::string key_;
  std::vector<JsonValue> open_{JsonValue()};  // the first holds the root
};

}  // namespace

const JsonValue* JsonValue::find(std::string_view name) const {
  const auto found = std::ranges::find(members.rbegin(), members.rend(), name, &JsonValue::key);
  return found == members.rend() ? nullptr : &*found;
}

JsonValue parse_loose_json(std::string_view text, std::string_view file) {
  std::string strict = replace_all(text, "\u00a0", " ");
  blank_trailing_commas(strict);
  TreeBuilder builder(strict, file);
  nlohmann::json::sax_parse(strict, &builder, nlohmann::json::input_format_t::json,
                            /*strict=*/true, /*ignore_comments=*/true);
  return builder.take();
}

}  // namespace sps::lab
