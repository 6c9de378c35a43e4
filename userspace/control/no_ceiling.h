// SPDX-License-Identifier: GPL-2.0
#pragma once

#include "model/error.h"

namespace sps {

// The refusal that a user gets while the configuration has no [users]. In a reply it is marked with
// "no_ceiling", so that the client can show the lines to add, with the user's name in them.
class NoCeiling : public Error {
 public:
  using Error::Error;
};

// There is no agent to ask.
class NoAgent : public Error {
 public:
  using Error::Error;
};

}  // namespace sps
