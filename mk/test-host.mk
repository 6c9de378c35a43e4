# The tests that need no guest, and `make test`, which adds those that do.

.PHONY: test test-unit test-page test-litmus
test: | packages
	$(Q)rm -rf $(RESULTS)
	$(Q)status=0; for step in unit page kernel; do $(MAKE) test-$$step || status=1; done; \
		tools/scripts/count-tests $(RESULTS) $$status

# usage: $(call run_tests,PROGRAM,FOLDER OF THE PROGRAMS THAT IT RUNS)
run_tests = mkdir -p $(RESULTS) && SPS_BIN=$(abspath $(2)) tools/scripts/logged \
	$(RESULTS)/$(notdir $(1)).log $(1) $(if $(FILTER),--gtest_filter='$(FILTER)')

# The sanitizers watch the simulator, and each source whose header a unit test includes or that is
# in one of these folders. The rest is not worth compiling twice.
WATCHED := $(call archives,$(filter %/model %/control %/report %/workload %/sim,$(FOLDERS)),$(ASAN))
INCLUDED := $(shell sed -n 's|^.include "\(.*\)\.h"|%/\1.cpp|p' tests/unit/*.cpp tests/unit/*.h)

$(ASAN)/tests/unit: $(call test_objects,tests/unit,$(ASAN)) \
		$(patsubst %.cpp,$(ASAN)/obj/%.o,$(filter $(INCLUDED),$(filter-out tests/%,$(CXX_SOURCES)))) \
		$(WATCHED) $(ALL_ARCHIVES) $(call archives,userspace/agent userspace/ctl tools/bench)
	$(link)

$(ASAN)/bin/sps-sim: $(ASAN)/obj/tools/sim/main.o $(WATCHED) $(ALL_ARCHIVES)
	$(link)

test-unit: all $(ASAN)/tests/unit $(ASAN)/bin/sps-sim
	$(Q)$(call run_tests,$(ASAN)/tests/unit,$(ASAN)/bin)

$(BUILD)/tests/page: $(call test_objects,tests/page) $(ALL_ARCHIVES)
	$(link)

test-page: $(BUILD)/tests/page $(BUILD)/bin/sps-sim
	$(Q)$(call run_tests,$<,$(BUILD)/bin)

# The barriers between CPUs, against Arm's memory model.
test-litmus:
	$(Q)tests/litmus/run
