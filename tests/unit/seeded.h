// SPDX-License-Identifier: GPL-2.0
#pragma once

#include <gtest/gtest.h>

#include <random>

#include "model/duration.h"

namespace sps {

class Seeded : public testing::Test {
 protected:
  Duration between(Duration least, Duration most) {
    return least + scale(most - least, std::uniform_real_distribution()(random_));
  }

  std::mt19937 random_{1};
};

}  // namespace sps
