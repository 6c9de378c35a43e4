# The host's tests. They have a build folder of their own, under ASan and UBSan.

SANITIZE := -O1 -g1 -fsanitize=address,undefined -fno-sanitize-recover=all -D_GLIBCXX_ASSERTIONS
UNIT_PACKAGES += libgtest-dev libgmock-dev
RESULTS := $(BUILD)/results

# Optimising the tests themselves would take longer than it saves.
$(call objects,tests/unit): override CXXFLAGS += -O0

# Fragments that sort before this one add the objects that their tests need to UNIT_OBJECTS.
$(BUILD)/tests/unit: LDLIBS += -lgmock -lgtest_main -lgtest
$(BUILD)/tests/unit: $(call objects,tests/unit) $(MODEL) $(WORKLOAD) $(UNIT_OBJECTS)
	$(link)

.PHONY: test-unit
test-unit: all
	$(Q)tools/scripts/need-packages $(UNIT_PACKAGES)
	$(Q)$(MAKE) BUILD=$(BUILD)/asan CXXFLAGS='$(SANITIZE)' $(BUILD)/asan/tests/unit \
		$(BUILD)/asan/bin/sps-sim
	$(Q)mkdir -p $(RESULTS)
	$(Q)SPS_BIN=$(abspath $(BUILD)/asan/bin) tools/scripts/logged $(RESULTS)/unit.log \
		$(BUILD)/asan/tests/unit $(if $(FILTER),--gtest_filter='$(FILTER)')
