// SPDX-License-Identifier: GPL-2.0
#include "model/service.h"

#include <algorithm>
#include <sstream>

#include "model/error.h"
#include "model/text.h"

namespace sps {

void Service::check() const {
  constexpr std::size_t kLongestPod = 63 + 1 + 253;  // as Kubernetes has it
  if (!pod.empty() && (std::ranges::count(pod, '/') != 1 || pod.starts_with('/') ||
                       pod.ends_with('/') || pod.size() > kLongestPod)) {
    fail("a pod must be named as NAMESPACE/NAME, in at most {} bytes", kLongestPod);
  }
  if (threads.size() >= SPS_PATTERNS_SIZE) {
    fail("the thread names take {} bytes, and the limit is {}: use * to shorten them",
         threads.size(), SPS_PATTERNS_SIZE - 1);
  }
  if (printable(threads) != threads) {
    fail("'{}' has a byte that is not text: write ? in its place", printable(threads));
  }
  std::istringstream list(threads.empty() ? "" : threads + ",");
  for (std::string pattern; std::getline(list, pattern, ',');) {
    if (pattern.empty() || pattern.front() == ' ') {
      fail("'{}' has an empty name, or a space before one: write them as in 'mixer,data-loop*'",
           threads);
    }
    if (pattern.size() - std::ranges::count(pattern, '*') >= SPS_NAME_SIZE) {
      fail("'{}' can match no thread, as the kernel keeps {} bytes of a name: write '{}'", pattern,
           SPS_NAME_SIZE - 1, pattern.substr(0, SPS_NAME_SIZE - 1));
    }
  }
}

sps_patterns Service::patterns() const {
  sps_patterns patterns{};
  threads.copy(patterns.text, SPS_PATTERNS_SIZE - 1);
  return patterns;
}

bool Service::selects(std::string_view thread_name) const {
  const sps_patterns selection = patterns();
  sps_name name{};
  thread_name.copy(name.text, SPS_NAME_SIZE - 1);
  return threads.empty() || sps_patterns_match(&selection, &name);
}

}  // namespace sps
