// SPDX-License-Identifier: GPL-2.0
// A scratch folder, in which tests run sps-sim and read its output as users do.
#pragma once

#include <fmt/core.h>
#include <gtest/gtest.h>
#include <sys/wait.h>
#include <unistd.h>

#include <cstdlib>

#include "control/text_file.h"
#include "model/text.h"
#include "report/output_file.h"

namespace sps::lab {

class Laboratory : public testing::Test {
 protected:
  void SetUp() override { ASSERT_NE(mkdtemp(folder_.data()), nullptr); }
  void TearDown() override { std::ignore = std::system(("rm -rf " + folder_).c_str()); }

  [[nodiscard]] std::string path_of(std::string_view name) const {
    return fmt::format("{}/{}", folder_, name);
  }

  // Runs `command` in the test's folder, and returns its exit status.
  int status_of(std::string_view command) {
    write("script", fmt::format("set -eo pipefail\nPATH=$SPS_BIN:$PATH\n{}\n", command));
    const int status = std::system(fmt::format("cd {}; bash script >out 2>err", folder_).c_str());
    return WIFEXITED(status) ? WEXITSTATUS(status) : -1;
  }

  std::string output_of(std::string_view command) {
    EXPECT_EQ(status_of(command), 0) << command << "\n" << read("err");
    return std::string(trim(read("out")));
  }

  void write(std::string_view name, std::string_view text) {
    write_all({{{OutputFile(path_of(name)), std::string(text)}}});
  }

  std::string read(std::string_view name) { return read_text(path_of(name), 16); }

 private:
  std::string folder_ = testing::TempDir() + "sps-test-XXXXXX";
};

inline bool contains(std::string_view text, std::string_view part) {
  return text.find(part) != std::string_view::npos;
}

}  // namespace sps::lab
