// SPDX-License-Identifier: GPL-2.0
#include "control/config.h"

#include <fmt/format.h>
#include <grp.h>
#include <pwd.h>
#include <unistd.h>

#include <charconv>
#include <filesystem>

#include "control/text_file.h"
#include "control/toml_section.h"
#include "model/admission.h"
#include "model/text.h"

namespace sps {
namespace {

constexpr std::size_t kLimitMib = 1;
constexpr Duration kMinQuantum = std::chrono::microseconds(100);
constexpr Duration kMaxQuantum = std::chrono::milliseconds(20);
constexpr double kMinCap = 0.01;

std::string trimmed(const Section& section, std::string_view key) {
  return std::string(trim(section.text(key)));
}

// Sets `setting` from the text or the number at `key`, if there is one.
template <typename T, typename Parse>
void read_setting(const Section& section, std::string_view key, std::optional<T>& setting,
                  Parse parse) {
  if (!section.has(key)) {
    return;
  }
  const toml::node& node = section.node(key);
  const std::string text =
      node.is_number() ? fmt::format("{}", node.value_or(0.0)) : trimmed(section, key);
  setting = section.blame(key, [&] { return parse(text); });
}

Ceiling read_ceiling(const Section& section) {
  section.allow({"max_reservation", "max_total"});
  const double each = section.get("max_reservation", parse_percent);
  return {each, section.has("max_total") ? section.get("max_total", parse_percent) : each};
}

// "alice", "1000" or "1000-1999", and for a Unix group "@audio" or "@29". Returns whether there is
// such a one.
bool allow_name(UserCeiling& ceiling, const std::string& entry) {
  const bool is_group = entry.starts_with('@');
  const std::string name = entry.substr(is_group ? 1 : 0);
  const char* end = name.data() + name.size();
  id_t id = 0;
  if (const group* unix_group = is_group ? getgrnam(name.c_str()) : nullptr) {
    id = unix_group->gr_gid;
  } else if (const passwd* user = is_group ? nullptr : getpwnam(name.c_str())) {
    id = user->pw_uid;
  } else if (const auto [rest, status] = std::from_chars(name.data(), end, id);
             status != std::errc() || rest != end) {
    id_t last = 0;
    const bool is_range = !is_group && status == std::errc() && *rest == '-' &&
                          std::from_chars(rest + 1, end, last).ptr == end && last > id;
    ceiling.ranges.insert(ceiling.ranges.end(), is_range ? 1 : 0, {id, last});
    return is_range;
  }
  (is_group ? ceiling.unix_groups : ceiling.users).insert(id);
  return true;
}

UserCeiling read_users(const Section& section, std::vector<std::string>& unknown_names) {
  constexpr const char* kForm = R"(write a list of users and Unix groups: ["alice", "@audio"])";
  section.allow({"allow", "max_per_user", "max_total"});
  UserCeiling ceiling{.each = section.get("max_per_user", parse_percent)};
  ceiling.total = section.has("max_total") ? section.get("max_total", parse_percent) : ceiling.each;
  if (!section.node("allow").is_array()) {
    section.refuse("allow", kForm);
  }
  for (const toml::node& node : *section.node("allow").as_array()) {
    const std::string entry = node.is_integer() ? std::to_string(node.value_or(std::int64_t{}))
                                                : std::string(trim(node.value_or("")));
    if (entry.empty()) {
      section.refuse("allow", kForm);
    }
    try {
      if (!allow_name(ceiling, entry)) {
        section.refuse("allow",
                       fmt::format("there is no {} '{}': {}",
                                   entry.starts_with('@') ? "Unix group" : "user", entry, kForm));
      }
    } catch (const Error& error) {
      unknown_names.emplace_back(error.what());
    }
  }
  return ceiling;
}

std::vector<std::string_view> with_terms(std::vector<std::string_view> keys) {
  std::ranges::transform(kTerms, std::back_inserter(keys), &Term::name);
  return keys;
}

using Keys = std::vector<std::string_view>;

const std::array kSelectors{std::pair{"unit", &Selector::of_unit},
                            std::pair{"user_unit", &Selector::of_user_unit},
                            std::pair{"cgroup", &Selector::of_path}};

Keys with_rule_keys(Keys keys) {
  for (const auto& [key, select] : kSelectors) {
    keys.emplace_back(key);
  }
  keys.emplace_back("find");
  return keys;
}

// Of a rule or of one of its loops, which may have `keys`. Others are as in `defaults`.
Terms read_rule_terms(const Section& section, const Keys& keys, const TermsText& defaults = {}) {
  section.allow(keys);
  TermsText text = defaults;
  for (const Term& term : kTerms) {
    if (section.has(term.name)) {
      text.*term.text =
          term.is_switch ? fmt::format("{}", section.flag(term.name)) : trimmed(section, term.name);
    }
  }
  try {
    return text.parse();
  } catch (const TermError& error) {
    section.refuse(error.term, error.what());
  }
}

Request read_loops(const Section& rule, const std::string& path) {
  if (rule.flag("find")) {
    return {read_rule_terms(rule, with_rule_keys({"max_reservation", "target_miss", "early"}),
                            {.period = "auto"})};
  }
  if (!rule.has("loop")) {
    return {read_rule_terms(rule, with_terms(with_rule_keys({"loop"})))};
  }
  rule.allow(with_rule_keys({"loop"}));
  if (!rule.node("loop").is_array()) {
    rule.refuse("loop", "begin each loop with the line [[rule.loop]]");
  }
  Request request;
  for (const toml::node& node : *rule.node("loop").as_array()) {
    request.push_back(read_rule_terms({node, path, "loop"}, with_terms({})));
  }
  rule.blame("loop", [&] { check_request(request); });
  return request;
}

Rule read_rule(const Section& rule, const std::string& path) {
  const auto is_given = [&](const auto& selector) { return rule.has(selector.first); };
  if (std::ranges::count_if(kSelectors, is_given) != 1) {
    rule.allow(with_terms(with_rule_keys({"loop"})));
    rule.refuse("unit", "a rule needs just one of `unit`, `user_unit` and `cgroup`");
  }
  const auto* given = std::ranges::find_if(kSelectors, is_given);
  const Selector selector = rule.get(given->first, [&](const auto& /*text*/) {
    return given->second(trimmed(rule, given->first));
  });
  return {rule.table().source().begin.line, selector, read_loops(rule, path), rule.flag("find")};
}

void add_later_file(Config& config, Config later, const std::string& path) {
  const auto fill = [](auto& setting, const auto& value) { setting = setting ? setting : value; };
  fill(config.settings.policy, later.settings.policy);
  fill(config.settings.quantum, later.settings.quantum);
  fill(config.settings.cap, later.settings.cap);
  fill(config.settings.metrics, later.settings.metrics);
  fill(config.containers, later.containers);
  fill(config.users, later.users);
  std::ranges::move(later.unknown_names, std::back_inserter(config.unknown_names));
  for (Rule& rule : later.rules) {
    config.rules.emplace_back(std::move(rule)).file = path;
  }
  config.files.push_back(path);
}

}  // namespace

Config parse_config(std::string_view text, const std::string& path) {
  // Text that is pasted from a web page may have no-break spaces, even inside its quotes.
  const toml::table table = parse_toml(replace_all(text, "\u00a0", " "), path);
  const Section root(table, path, "the file");
  if (root.has("version") && table["version"].value_exact<std::int64_t>() != kConfigVersion) {
    root.refuse("version", fmt::format("this release reads `version = {}`: write that, or upgrade",
                                       kConfigVersion));
  }
  root.allow({"version", "policy", "quantum", "cap", "metrics", "containers", "users", "rule"});

  Config config;
  read_setting(root, "policy", config.settings.policy, parse_policy);
  read_setting(root, "quantum", config.settings.quantum, parse_quantum);
  read_setting(root, "cap", config.settings.cap, parse_cap);
  read_setting(root, "metrics", config.settings.metrics, Endpoint::parse);
  if (root.has("containers")) {
    config.containers = read_ceiling(root.section("containers"));
  }
  if (root.has("users")) {
    config.users = read_users(root.section("users"), config.unknown_names);
  }
  if (root.has("rule")) {
    if (!root.node("rule").is_array()) {
      root.refuse("rule", "begin each rule with the line [[rule]]");
    }
    for (const toml::node& node : *root.node("rule").as_array()) {
      config.rules.push_back(read_rule({node, path, "rule"}, path));
    }
  }
  return config;
}

std::string Rule::name() const {
  return fmt::format("the rule on line {}{}{}", line, file.empty() ? "" : " of ", file);
}

std::string describe_config(const std::vector<std::string>& files, std::size_t rules) {
  if (files.empty()) {
    return fmt::format("there is no {}, so the defaults apply", kDefaultConfigPath);
  }
  return fmt::format("{} {} good: rules {}", fmt::join(files, " and "),
                     files.size() == 1 ? "is" : "are", rules);
}

std::string folder_beside(const std::string& path) {
  return std::filesystem::path(path).replace_extension(".d");
}

Config load_config(const std::string& path) {
  const auto load = [](const std::string& file) {
    return parse_config(read_text(file, kLimitMib), file);
  };
  Config config;
  if (path != kDefaultConfigPath || access(kDefaultConfigPath, F_OK) == 0) {
    config = load(path);
    config.files.push_back(path);
  }
  std::set<std::string> files;
  std::error_code missing;
  for (const auto& entry : std::filesystem::directory_iterator(folder_beside(path), missing)) {
    // Editors leave hidden files beside the one that is open.
    if (entry.path().extension() == ".toml" && !entry.path().filename().string().starts_with('.')) {
      files.insert(entry.path());
    }
  }
  for (const std::string& file : files) {
    add_later_file(config, load(file), file);
  }
  return config;
}

Duration parse_quantum(std::string_view text) {
  const Duration quantum = parse_duration(text);
  if (quantum < kMinQuantum || quantum > kMaxQuantum) {
    fail("a quantum of {} is out of range: choose one from {} to {}", format_duration(quantum),
         format_duration(kMinQuantum), format_duration(kMaxQuantum));
  }
  return quantum;
}

double parse_cap(std::string_view text) {
  double cap = 0;
  const char* end = text.data() + text.size();
  if (std::from_chars(text.data(), end, cap).ptr != end) {
    cap = parse_percent(text);
  }
  if (!(cap >= kMinCap && cap <= kMaxCap)) {
    fail("a cap of '{}' is out of range: choose one from {} to {}", text, format_percent(kMinCap),
         format_percent(kMaxCap));
  }
  return cap;
}

}  // namespace sps
