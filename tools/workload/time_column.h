// SPDX-License-Identifier: GPL-2.0
#pragma once

#include <deque>

#include "workload/measured.h"

namespace sps::lab {

// The times in the cells of one column, or with `differences` those between them. `query.unit` is
// for cells that have none. Throws Error with the file, the line and the cause.
std::vector<Duration> times_of(const std::deque<CsvPlace>& cells, std::string_view file,
                               const TimesQuery& query, char delimiter);

}  // namespace sps::lab
