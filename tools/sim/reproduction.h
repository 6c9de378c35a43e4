// SPDX-License-Identifier: GPL-2.0
#pragma once

#include "sim/experiment.h"
#include "sim/studies.h"

namespace sps::lab {

// The dissertation's figures, beside the simulator's.
class Reproduction {
 public:
  // Runs each task set of `studies` once, under all policies.
  Reproduction(std::vector<Study> studies, Experiment experiment);

  [[nodiscard]] std::string to_text() const;
  [[nodiscard]] std::string to_json() const;

  // A chart of the tables' means, and one for each sweep.
  [[nodiscard]] Report to_report() const;

 private:
  // One figure of one case, in the order of kPolicies.
  struct Row {
    const Case* of;
    std::string workload;
    std::vector<Figure> simulated;
    std::vector<Figure> published;  // fewer, or none
  };

  [[nodiscard]] std::vector<Row> rows_of(const Study& study) const;
  [[nodiscard]] std::string table_of(const Study& study) const;
  [[nodiscard]] Chart agreement_chart() const;
  [[nodiscard]] Chart sweep_chart(const Study& study) const;

  std::vector<Study> studies_;
  std::vector<TaskSet> task_sets_;
  std::vector<Report> reports_;  // one for each task set
};

}  // namespace sps::lab
