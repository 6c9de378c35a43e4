// SPDX-License-Identifier: GPL-2.0
// For tests of what reads users' files.
#pragma once

#include <gtest/gtest.h>

#include "model/error.h"
#include "workload/cost.h"

namespace sps::lab {

template <typename Action>
testing::AssertionResult fails_with(std::string_view cause, Action action) {
  try {
    action();
  } catch (const Error& error) {
    return testing::AssertionResult(std::string_view(error.what()).find(cause) != std::string::npos)
           << error.what();
  }
  return testing::AssertionFailure() << "no error, though this was due: " << cause;
}

// Damages `text` again and again. `parse` must pass its own checks or throw Error, and do both.
template <typename Parse>
void fuzz(std::string_view text, Parse parse) {
  using namespace std::string_view_literals;
  constexpr auto kBytes = "\0\n\r\t \"',;.#=[]{}-e019\xff\xfe\xc2\xb5ms"sv;
  constexpr int kRounds = 4000;
  Rng rng(1);
  int refused = 0;
  for (int round = 0; round < kRounds; ++round) {
    std::string damaged(text);
    for (auto edits = rng() % 4 + 1; edits > 0 && !damaged.empty(); --edits) {
      const std::size_t at = rng() % damaged.size();
      const std::size_t removed = rng() % 3;
      const char added = kBytes[rng() % kBytes.size()];
      damaged.replace(at, removed, rng() % 3, added);
    }
    refused += fails_with("", [&] { parse(damaged); }) ? 1 : 0;
  }
  EXPECT_GT(refused, 0);
  EXPECT_LT(refused, kRounds);
}

}  // namespace sps::lab
