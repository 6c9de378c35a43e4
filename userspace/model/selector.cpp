// SPDX-License-Identifier: GPL-2.0
#include "model/selector.h"

#include <fnmatch.h>

#include <algorithm>
#include <array>

#include "model/error.h"

namespace sps {
namespace {

constexpr std::string_view kUsualRoot = "/sys/fs/cgroup/";

// The kinds of unit that have a cgroup.
constexpr std::array kUnitSuffixes{".service", ".scope", ".slice", ".socket", ".mount", ".swap"};

std::vector<std::string> components_of(std::string_view path) {
  std::vector<std::string> components;
  while (!path.empty()) {
    const std::string_view first = path.substr(0, path.find('/'));
    if (!first.empty()) {
      components.emplace_back(first);
    }
    path.remove_prefix(std::min(first.size() + 1, path.size()));
  }
  return components;
}

// A backslash is itself, as in systemd's "a\x2db.service".
bool fits(const std::string& pattern, const std::string& name) {
  return fnmatch(pattern.c_str(), name.c_str(), FNM_NOESCAPE) == 0;
}

bool is_slice(const std::string& name) { return name.ends_with(".slice"); }

void refuse_controls(std::string_view pattern) {
  if (std::ranges::any_of(pattern, [](unsigned char c) { return c < ' '; })) {
    fail("'{}' holds a control character: put a name with backslashes in 'single quotes'", pattern);
  }
}

}  // namespace

Selector Selector::of_path(std::string_view pattern) {
  refuse_controls(pattern);
  Selector selector;
  selector.path_ =
      components_of(pattern.substr(pattern.starts_with(kUsualRoot) ? kUsualRoot.size() : 0));
  if (selector.path_.empty()) {
    fail("the root cgroup cannot be tagged: name one below it, such as \"/audio/*\"");
  }
  for (const std::string& component : selector.path_) {
    if (component == "." || component == ".." || component.find("**") != std::string::npos) {
      fail("'{}' cannot be part of a pattern: name each level, as in \"/audio/*/mixer\"",
           component);
    }
  }
  return selector;
}

Selector Selector::of_unit(std::string_view pattern) {
  refuse_controls(pattern);
  if (pattern.empty() || pattern.find_first_of("/ ") != std::string_view::npos) {
    fail("'{}' is not a unit's name: write one such as \"mpd.service\"", pattern);
  }
  const bool has_suffix =
      std::ranges::any_of(kUnitSuffixes, [&](const char* end) { return pattern.ends_with(end); });
  Selector selector;
  selector.unit_ = std::string(pattern) + (has_suffix ? "" : ".service");
  return selector;
}

Selector Selector::of_user_unit(std::string_view pattern) {
  Selector selector = of_unit(pattern);
  selector.path_ = {"user.slice", "user-*.slice", "user@*.service"};
  return selector;
}

bool Selector::matches(std::string_view cgroup) const {
  const std::vector<std::string> names = components_of(cgroup);
  if (unit_.empty()) {
    return std::ranges::equal(path_, names, fits);
  }
  // systemd puts an underscore before a name that could be taken for a control file.
  return names.size() > path_.size() && may_match_below(cgroup.substr(0, cgroup.rfind('/'))) &&
         fits(unit_, names.back().substr(names.back().starts_with('_') ? 1 : 0));
}

bool Selector::covers(std::string_view cgroup) const {
  return cgroup.find('/') != std::string_view::npos &&
         (matches(cgroup) || covers(cgroup.substr(0, cgroup.rfind('/'))));
}

bool Selector::may_match_below(std::string_view cgroup) const {
  const std::vector<std::string> names = components_of(cgroup);
  const auto [in_path, in_names] = std::ranges::mismatch(path_, names, fits);
  if (in_path != path_.end()) {
    return in_names == names.end();
  }
  return !unit_.empty() && std::all_of(in_names, names.end(), is_slice);
}

uid_t user_of_cgroup(std::string_view cgroup) {
  const std::vector<std::string> names = components_of(cgroup);
  const bool is_users = names.size() > 2 && names[0] == "user.slice" &&
                        fits("user-*.slice", names[1]) &&
                        (names.size() > 3 || !fits("user@*.service", names[2]));
  return is_users ? static_cast<uid_t>(std::strtoul(&names[1][names[1].find('-') + 1], nullptr, 10))
                  : 0;
}

}  // namespace sps
