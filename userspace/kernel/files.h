// SPDX-License-Identifier: GPL-2.0
// The small text files of /proc, /sys and cgroups.
#pragma once

#include <optional>
#include <string>
#include <string_view>

namespace sps {

// Without its final newline. Nothing if it cannot be read.
std::optional<std::string> read_file(const std::string& path);

// Nothing unless the file starts with a number.
std::optional<long> read_number(const std::string& path);

// In one write, to a file that exists. Throws Error.
void write_file(const std::string& path, std::string_view text);

}  // namespace sps
