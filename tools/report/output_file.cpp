// SPDX-License-Identifier: GPL-2.0
#include "report/output_file.h"

#include <sys/stat.h>
#include <unistd.h>

#include <cstdio>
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
  const std::string folder = path_.substr(0, path_.rfind('/') + 1) + ".";
  if ((exists && access(path_.c_str(), W_OK) != 0) ||
      (is_replaceable(path_) && access(folder.c_str(), W_OK) != 0)) {
    fail_errno("cannot write {}", path_);
  }
}

void OutputFile::write(std::string_view text) const {
  if (path_ == "-" || !is_replaceable(path_)) {
    if (!(path_ == "-" ? put(text, stdout) : put(text, path_, "we"))) {
      fail_errno("cannot write {}", path_ == "-" ? "to standard output" : path_);
    }
    return;
  }
  const std::string draft = fmt::format("{}.{}.tmp", path_, getpid());
  if (!put(text, draft, "wxe") || std::rename(draft.c_str(), path_.c_str()) != 0) {
    const int cause = errno;
    unlink(draft.c_str());
    errno = cause;
    fail_errno("cannot write {}", path_);
  }
}

}  // namespace sps::lab
