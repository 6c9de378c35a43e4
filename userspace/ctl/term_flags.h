// SPDX-License-Identifier: GPL-2.0
// The terms on a command line. Only main.cpp includes this, as CLI11 is slow to compile.
#pragma once

#include <CLI/CLI.hpp>

#include "model/terms.h"

namespace sps {

inline std::string flag_of(std::string term) {
  std::ranges::replace(term, '_', '-');
  return "--" + term;
}

inline void add_terms(CLI::App& command) {
  const auto add = [&](const std::string& flag, const std::string& help) {
    command.add_option(flag)->description(help)->type_name("TEXT")->take_all()->group("Terms");
  };
  for (const Term& term : kTerms) {
    if (term.is_switch) {
      command.add_flag(flag_of(term.name))->description(term.help)->take_all()->group("Terms");
    } else {
      add(flag_of(term.name), term.help);
    }
  }
  add("--loop", "As --threads, for one of several loops: the terms that follow are its own");
}

// One for each loop, and none if no term was given.
inline std::vector<TermsText> terms_in(const CLI::App& command) {
  std::vector<TermsText> loops;
  std::map<const CLI::Option*, std::size_t> taken;
  for (const CLI::Option* option : command.parse_order()) {
    const bool begins = option->get_name() == "--loop";
    const auto* term = std::ranges::find(kTerms, begins ? "--threads" : option->get_name(),
                                         [](const Term& one) { return flag_of(one.name); });
    if (term == kTerms.end()) {
      continue;
    }
    if (!begins && loops.empty() && command.count("--loop") > 0) {
      throw CLI::ValidationError(option->get_name(), "put it after the --loop that it is for");
    }
    if (begins || loops.empty()) {
      loops.emplace_back();
    }
    if (std::exchange(loops.back().*term->text, option->results().at(taken[option]++))) {
      throw CLI::ValidationError(option->get_name(),
                                 "it is given twice: begin each loop with --loop");
    }
  }
  return loops;
}

// What is left out is 'auto'.
inline Request parse_request(std::vector<TermsText> loops) {
  Request request;
  loops.resize(std::max<std::size_t>(loops.size(), 1));
  for (TermsText& text : loops) {
    text.period = text.period.value_or("auto");
    text.reservation = text.reservation.value_or("auto");
    try {
      request.push_back(text.parse());
    } catch (const TermError& error) {
      fail("{}: {}", flag_of(error.term), error.what());
    }
  }
  check_request(request);
  return request;
}

}  // namespace sps
