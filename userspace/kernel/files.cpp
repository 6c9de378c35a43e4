// SPDX-License-Identifier: GPL-2.0
#include "kernel/files.h"

#include <fcntl.h>

#include <array>
#include <charconv>

#include "kernel/fd.h"
#include "model/error.h"

namespace sps {

std::optional<std::string> read_file(const std::string& path) {
  const Fd fd(open(path.c_str(), O_RDONLY | O_CLOEXEC));
  if (!fd) {
    return std::nullopt;
  }
  std::string text;
  std::array<char, 4096> buffer;
  while (const ssize_t count = read(fd.get(), buffer.data(), buffer.size())) {
    if (count < 0) {
      return std::nullopt;
    }
    text.append(buffer.data(), count);
  }
  if (text.ends_with('\n')) {
    text.pop_back();
  }
  return text;
}

std::optional<long> read_number(const std::string& path) {
  const std::string text = read_file(path).value_or("");
  long number = 0;
  if (std::from_chars(text.data(), text.data() + text.size(), number).ec != std::errc()) {
    return std::nullopt;
  }
  return number;
}

void write_file(const std::string& path, std::string_view text) {
  const Fd fd(open(path.c_str(), O_WRONLY | O_CLOEXEC));
  if (!fd || write(fd.get(), text.data(), text.size()) != std::ssize(text)) {
    fail_errno("cannot write '{}' to {}", text, path);
  }
}

}  // namespace sps
