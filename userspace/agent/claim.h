// SPDX-License-Identifier: GPL-2.0
#pragma once

#include "kernel/fd.h"

namespace sps {

// Makes this process the machine's one agent, for as long as the result lives.
// Throws Error, with the remedy, if the machine cannot have one or has a scheduler already.
Fd claim_machine();

}  // namespace sps
