// SPDX-License-Identifier: GPL-2.0
// The command-line options that choose a workload, the same in sps-sim and sps-bench:
//
//   WorkloadOptions options;
//   options.add_to(app);
//   app.parse(argc, argv);
//   const WorkloadSource source = options.resolve();
//   const Workload workload = source.make(seed);
#pragma once

#include <functional>
#include <map>
#include <span>
#include <string>
#include <vector>

#include "workload/recipe.h"

namespace sps::lab {

struct WorkloadSource {
  std::string name;                // the scenario, the file, or "custom"
  std::string description;         // one line, for a report's title
  std::vector<std::string> notes;  // for the user, such as which CSV rows were skipped
  std::vector<std::string> files;  // that were read
  std::function<Workload(std::uint64_t seed)> make;
  std::optional<Duration> duration{};  // of a run, if the file has a say in it

  // Makes it `cpus` times the load. Each copy has random draws of its own. Throws Error.
  void repeat_for(int cpus);

  // Adds warnings about what does not fit, and prints all the notes on standard error.
  void announce(std::uint64_t seed, int cpus);
};

WorkloadSource source_of(const Recipe& recipe, std::string_view name = "custom");

class WorkloadOptions {
 public:
  struct Option {
    const char* name;
    const char* type;
    const char* help;
    void (*apply)(Recipe& recipe, std::string_view value);  // null if it is not part of a recipe
  };

  static std::span<const Option> all();

  // `app` is a CLI::App, which this must outlive. The template spares this folder CLI11's header.
  template <typename App>
  void add_to(App& app) {
    for (const Option& option : all()) {
      app.template add_option_function<std::string>(
             option.name, [this, &option](const std::string& value) { set(option.name, value); },
             option.help)
          ->type_name(option.type)
          ->group("Workload");
    }
  }

  void set(const std::string& name, const std::string& value) { given_[name] = value; }
  [[nodiscard]] bool has(const std::string& name) const { return given_.contains(name); }

  // Reads the files, or lays the recipe's options over the scenario. `random_phases` holds unless
  // --phases was given. Throws Error for a bad value or file.
  [[nodiscard]] WorkloadSource resolve(bool random_phases = true) const;

 private:
  std::map<std::string, std::string> given_;
};

// A number from `least` to `most`. Both throw Error.
double parse_number(std::string_view text, double least, double most);
int parse_count(std::string_view text, int least, int most);

}  // namespace sps::lab
