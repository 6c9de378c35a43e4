// SPDX-License-Identifier: GPL-2.0
#pragma once

#include "control/text_file.h"
#include "workload/measured.h"

namespace sps::lab {

inline const TimesQuery kByName{.column = {"t"}, .unit = std::chrono::milliseconds(1)};
inline const TimesQuery kOnlyColumn{.unit = kByName.unit};
inline const TimesQuery kSecondColumn{.column = {.number = 2}, .unit = kByName.unit};

inline Times read_csv(std::string_view bytes, const TimesQuery& query = kByName) {
  return read_times(decode_text(bytes, "f.csv"), "f.csv", query);
}

inline std::vector<Duration> times_in(std::string_view bytes, const TimesQuery& query = kByName) {
  return read_csv(bytes, query).samples->times();
}

}  // namespace sps::lab
