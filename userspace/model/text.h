// SPDX-License-Identifier: GPL-2.0
// Text for terminals.
#pragma once

#include <string>
#include <string_view>
#include <vector>

namespace sps {

// `text` with control characters and bytes that are not UTF-8 written as \xNN.
std::string printable(std::string_view text);

// Aligns `rows` in columns, the first `text_columns` to the left and the rest to the right.
// Cells go through printable().
std::string format_table(const std::vector<std::vector<std::string>>& rows,
                         std::size_t text_columns = 1);

}  // namespace sps
