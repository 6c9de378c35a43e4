// SPDX-License-Identifier: GPL-2.0
#pragma once

#include <span>
#include <string>

namespace sps::lab {

// A file that write_all() writes whole or not at all. "-" is standard output. All here throw Error.
class OutputFile {
 public:
  // Checks that `path` can be written, so do this before the work. It changes nothing.
  explicit OutputFile(std::string path);

  [[nodiscard]] const std::string& path() const { return path_; }
  [[nodiscard]] bool is_standard_output() const { return path_ == "-"; }

 private:
  std::string path_;
};

struct Output {
  OutputFile file;
  std::string text;
};

// If a file cannot be written, no ordinary file among them is changed.
void write_all(std::span<const Output> outputs);

// Refuses an output that is also an input, or another output.
void check_apart(std::span<const std::string> outputs, std::span<const std::string> inputs = {});

}  // namespace sps::lab
