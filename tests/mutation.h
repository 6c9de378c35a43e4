// SPDX-License-Identifier: GPL-2.0
// Input for fuzzing.
#pragma once

#include <array>
#include <random>
#include <string>
#include <string_view>

namespace sps {

// `text` with a few edits, of the kinds that trip parsers.
inline std::string mutated(std::string text, std::mt19937& rng) {
  using namespace std::string_view_literals;
  constexpr std::array kWords{"-"sv,   "0"sv, "9999999999"sv, "e"sv,    "."sv,    ","sv,
                              "\""sv,  "{"sv, "["sv,          "null"sv, "\xff"sv, "\xc2"sv,
                              "inf"sv, " "sv, "1e9"sv,        "\\u"sv,  "\0"sv};
  for (auto edits = rng() % 4 + 1; edits > 0; --edits) {
    const std::size_t at = rng() % (text.size() + 1);
    const std::size_t length = rng() % 3;
    if (rng() % 4 == 0) {
      text.replace(at, length, 1, static_cast<char>(rng()));
    } else {
      text.replace(at, length, kWords.at(rng() % kWords.size()));
    }
  }
  return text;
}

}  // namespace sps
