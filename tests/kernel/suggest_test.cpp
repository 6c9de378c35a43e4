// SPDX-License-Identifier: GPL-2.0
// `spsctl suggest` on one periodic thread among busy ones, and what its advice then does.
#include <thread>

#include "kernel/commands.h"

namespace sps::test {
namespace {

class CountedSuggest : public LoadedTest {
 protected:
  // Starts the program, whose busy threads are all called "worker", and returns the advice.
  std::string advice_for(const char* periodic_name) {
    spawn(cgroup("crowd"), [&] {
      pthread_setname_np(pthread_self(), "worker");
      for (int worker = 0; worker < 6; ++worker) {
        std::thread([] {
          for (;; sleep_for(1ms)) {
            burn(3ms);
          }
        }).detach();
      }
      pthread_setname_np(pthread_self(), periodic_name);
      loop_.run([] { burn(1ms); });
    });
    std::string advice = output_of("spsctl suggest crowd --duration 2s");
    EXPECT_THAT(advice, testing::ContainsRegex("period +10ms.*reservation +1\\.[1-4]ms"));
    return advice;
  }

  void expect_it_to_keep_the_promise(const std::string& advice) {
    output_of("sudo() { \"$@\"; }\n" + advice.substr(advice.find("\nsudo ")));
    sleep_for(1s);
    start_flood();
    sleep_for(500ms);
    EXPECT_EQ(loop_.misses_in_next(150), 0);
  }

 private:
  Periodic loop_{10ms};
};

TEST_F(CountedSuggest, NamesThePeriodicThread) {
  const std::string advice = advice_for("it's,\x1b[2J");
  EXPECT_THAT(advice, HasSubstr("the loop of 'it's??[2J' is periodic"));
  ASSERT_THAT(advice, HasSubstr(R"(--threads 'it'\''s??[2J' --period 10ms)"));
  expect_it_to_keep_the_promise(advice);
  EXPECT_EQ(state_of("/crowd").note, "");
}

TEST_F(CountedSuggest, LeavesAThreadWithoutANameOfItsOwnToTheAgent) {
  const std::string advice = advice_for("worker");
  ASSERT_THAT(advice, HasSubstr("Other threads have the same name"));
  expect_it_to_keep_the_promise(advice);
  EXPECT_LT(state_of("/crowd").loops.at(0).util, 0.16);
}

}  // namespace
}  // namespace sps::test
