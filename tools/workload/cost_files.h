// SPDX-License-Identifier: GPL-2.0
#pragma once

#include <sys/types.h>

#include <map>

#include "control/toml_section.h"
#include "workload/measured.h"
#include "workload/workload_file.h"

namespace sps::lab {

// The CSV files that a workload's costs name. Each is read once, by whatever path, and tasks that
// ask the same of it share the times.
class CostFiles {
 public:
  // Adds to the notes and the paths of `workload`, which must outlive it.
  explicit CostFiles(WorkloadFile& workload) : workload_(workload) {}

  // `cost` is a table with the key `file`. Throws Error.
  Cost read(const Section& cost, Duration period);

 private:
  struct File {
    std::string text;
    std::vector<std::pair<TimesQuery, Times>> answers{};
  };

  File& open(const std::string& path);
  const Times& ask(File& file, const std::string& path, const TimesQuery& query);

  WorkloadFile& workload_;
  std::map<std::pair<dev_t, ino_t>, File> files_;
};

}  // namespace sps::lab
