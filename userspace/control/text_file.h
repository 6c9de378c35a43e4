// SPDX-License-Identifier: GPL-2.0
// Text files, however they were saved.
#pragma once

#include <optional>
#include <string>
#include <string_view>

namespace sps {

// `bytes` as UTF-8 with \n line ends and no byte-order mark. They may be UTF-8, UTF-16 or UTF-32;
// anything else is taken to be Windows-1252. Throws Error, naming `file`, if they are not text.
std::string decode_text(std::string_view bytes, std::string_view file);

// The decoded file. Throws Error if it is unreadable or larger than `limit_mib`.
std::string read_text(const std::string& path, std::size_t limit_mib);

// What word processors and web pages do to code is hard to see, and parsers do not name it.
std::optional<std::string> explain_pasting(std::string_view code);

}  // namespace sps
