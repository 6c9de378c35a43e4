// SPDX-License-Identifier: GPL-2.0
#include "report/output_file.h"

#include <sys/stat.h>
#include <unistd.h>

#include <algorithm>
#include <cstdio>
#include <filesystem>
#include <list>
#include <utility>

#include "model/error.h"

namespace sps::lab {
namespace {

bool put(std::string_view text, FILE* file) {
  return std::fwrite(text.data(), 1, text.size(), file) == text.size() && std::fflush(file) == 0;
}

bool put(std::string_view text, const std::string& path, const char* mode) {
  FILE* file = std::fopen(path.c_str(), mode);
  if (file == nullptr) {
    return false;
  }
  const bool written = put(text, file);
  return std::fclose(file) == 0 && written;
}

// A device, a pipe or a link must be written through, and not replaced.
bool is_replaceable(const std::string& path) {
  struct stat status {};
  return lstat(path.c_str(), &status) != 0 || S_ISREG(status.st_mode);
}

// Devices such as /dev/null take any number of writers.
bool is_same_file(const std::string& output, const std::string& other) {
  namespace fs = std::filesystem;
  std::error_code ignored;
  if (output == "-" || other == "-") {
    return false;
  }
  if (fs::exists(output, ignored)) {
    return fs::is_regular_file(output, ignored) && fs::equivalent(output, other, ignored);
  }
  return fs::weakly_canonical(fs::absolute(output), ignored) ==
         fs::weakly_canonical(fs::absolute(other), ignored);
}

std::string folder_of(const std::string& path) { return path.substr(0, path.rfind('/') + 1); }

// The future content of a file, beside it. It is removed unless it was published.
class Draft {
 public:
  Draft(const std::string& target, std::size_t number)
      : target_(target), path_(fmt::format("{}.sps.{}.{}", folder_of(target), getpid(), number)) {}
  Draft(const Draft&) = delete;
  Draft& operator=(const Draft&) = delete;
  ~Draft() { unlink(path_.c_str()); }

  void fill(std::string_view text) const { check(put(text, path_, "wxe")); }
  void publish() const { check(std::rename(path_.c_str(), target_.c_str()) == 0); }

 private:
  void check(bool done) const {
    if (!done) {
      fail_errno("cannot write {}", target_);
    }
  }

  std::string target_;
  std::string path_;
};

}  // namespace

OutputFile::OutputFile(std::string path) : path_(std::move(path)) {
  if (path_ == "-") {
    return;
  }
  struct stat status {};
  const bool exists = stat(path_.c_str(), &status) == 0;
  if (path_.empty() || (exists && S_ISDIR(status.st_mode))) {
    fail("cannot write '{}': give the name of a file, not a folder", path_);
  }
  const std::string folder = folder_of(path_) + ".";
  if ((exists ? access(path_.c_str(), W_OK) != 0 : errno != ENOENT) ||
      (is_replaceable(path_) && access(folder.c_str(), W_OK) != 0)) {
    fail_errno("cannot write {}", path_);
  }
}

void write_all(std::span<const Output> outputs) {
  const auto is_drafted = [](const OutputFile& file) {
    return !file.is_standard_output() && is_replaceable(file.path());
  };
  std::list<Draft> drafts;
  for (const auto& [file, text] : outputs) {
    if (is_drafted(file)) {
      drafts.emplace_back(file.path(), drafts.size()).fill(text);
    }
  }
  for (const auto& [file, text] : outputs) {
    if (!is_drafted(file) && !file.is_standard_output() && !put(text, file.path(), "we")) {
      fail_errno("cannot write {}", file.path());
    }
  }
  for (const Draft& draft : drafts) {
    draft.publish();
  }
  // Last, since a reader that has seen enough may end this program.
  for (const auto& [file, text] : outputs) {
    if (file.is_standard_output() && !put(text, stdout)) {
      fail_errno("cannot write to standard output");
    }
  }
}

void check_apart(std::span<const std::string> outputs, std::span<const std::string> inputs) {
  for (auto output = outputs.begin(); output != outputs.end(); ++output) {
    const auto is_same = [&](const std::string& other) { return is_same_file(*output, other); };
    if (std::ranges::any_of(inputs, is_same)) {
      fail("{} is read as input, and the results would replace it: write them elsewhere", *output);
    }
    if (std::any_of(outputs.begin(), output, is_same)) {
      fail("two outputs would both go to {}: give each a file of its own", *output);
    }
  }
}

}  // namespace sps::lab
