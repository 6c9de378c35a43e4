// SPDX-License-Identifier: GPL-2.0
// UTF-8 text, for terminals and for messages.
#pragma once

#include <string>
#include <string_view>
#include <vector>

namespace sps {

// `text` with control characters and bytes that are not UTF-8 written as \xNN.
std::string printable(std::string_view text);

// The columns that it takes on a terminal.
std::size_t width_of(std::string_view text);

// Aligns `rows` in columns, the first `text_columns` to the left and the rest to the right.
// Cells go through printable().
std::string format_table(const std::vector<std::vector<std::string>>& rows,
                         std::size_t text_columns = 1);

// `text` without the spaces around it, no-break spaces included.
std::string_view trim(std::string_view text);

std::string lower_case(std::string_view text);

std::string replace_all(std::string_view text, std::string_view from, std::string_view to);

// "1 task" or "2 tasks", for the noun "task".
std::string counted(std::size_t count, std::string_view noun);

// The start of `text`, in quotes, for a message.
std::string excerpt(std::string_view text);

}  // namespace sps
