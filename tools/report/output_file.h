// SPDX-License-Identifier: GPL-2.0
#pragma once

#include <string>
#include <string_view>

namespace sps::lab {

// A file that is written whole or not at all. "-" is standard output. All throw Error.
class OutputFile {
 public:
  // Checks that `path` can be written, so do this before the work. It changes nothing.
  explicit OutputFile(std::string path);

  void write(std::string_view text) const;
  [[nodiscard]] bool is_standard_output() const { return path_ == "-"; }

 private:
  std::string path_;
};

}  // namespace sps::lab
