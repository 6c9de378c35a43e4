// SPDX-License-Identifier: GPL-2.0
// The OCI hook. It only passes a container's wishes on: the agent holds them to the ceiling.
#include <syslog.h>

#include <algorithm>
#include <array>
#include <climits>

#include "control/calls.h"
#include "control/json.h"
#include "ctl/commands.h"
#include "ctl/print.h"
#include "kernel/cgroup.h"
#include "kernel/fd.h"

namespace sps {
namespace {

constexpr std::size_t kMaxStateBytes = 1 << 22;

// containerd and CRI-O mark a pod's containers so, and may hand each of them the pod's annotations.
// But a pod has what it asked Kubernetes for, and no more.
constexpr std::array kMarksOfPods{"io.kubernetes.cri.container-type", "io.kubernetes.pod.uid"};

Json read_state() {
  std::string text;
  std::array<char, 16384> chunk;
  for (ssize_t count = 0;
       isatty(STDIN_FILENO) == 0 && (count = read(STDIN_FILENO, chunk.data(), chunk.size())) > 0;) {
    if (text.append(chunk.data(), count).size() > kMaxStateBytes) {
      fail("it is longer than {} bytes", kMaxStateBytes);
    }
  }
  return parse_object(text);
}

struct Wish {
  pid_t pid;
  TermsText terms;
};

std::optional<Wish> wish_in(const Json& state) {
  const Json annotations = state.value("annotations", Json::object());
  const auto has = [&](const char* key) { return annotations.contains(key); };
  const TermsText text = TermsText::read([&](const std::string& name) {
    const std::string key = "sps." + name;
    return has(key.c_str()) ? std::optional(string_field(annotations, key.c_str())) : std::nullopt;
  });
  if (std::ranges::none_of(kTerms, [&](const Term& term) { return !!(text.*term.text); }) ||
      std::ranges::any_of(kMarksOfPods, has)) {
    return std::nullopt;
  }
  return Wish{static_cast<pid_t>(std::min<std::int64_t>(integer_field(state, "pid"), INT_MAX)),
              text};
}

Terms parse_annotations(const TermsText& text) {
  if (!text.period || (!text.reservation && !text.has_auto_period())) {
    fail("a container needs both of the annotations sps.period and sps.reservation: add the other");
  }
  try {
    return text.parse();
  } catch (const TermError& error) {
    fail("the annotation sps.{}: {}", error.term, error.what());
  }
}

void grant_wish() {
  std::optional<Wish> wish;
  try {
    wish = wish_in(read_state());
  } catch (const Error& error) {
    fail("standard input is not a container's state ({}): this command is a createRuntime hook",
         error.what());
  }
  if (!wish) {
    return;
  }
  const Terms terms = parse_annotations(wish->terms);
  const Cgroup cgroup = Cgroup::of_process(wish->pid);
  // The tag would go to whoever started the container, and outlive it.
  if (Cgroup::of_process(getpid()).within(cgroup)) {
    fail("the container shares the cgroup {} with its runtime: give it one of its own",
         cgroup.name());
  }
  warn_of_note(ask_set(cgroup.path(), terms, Origin::kContainer));
}

}  // namespace

void oci_hook() {
  try {
    grant_wish();
  } catch (const Error& error) {
    // crun discards what a hook prints.
    syslog(LOG_ERR, "a container may not start: %s", printable(error.what()).c_str());
    throw;
  }
}

}  // namespace sps
