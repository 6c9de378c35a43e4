# What runs real loads: the kernel tests, in the guest.

RIG := $(call objects,tools/rig)
IN_GUEST := SPS_BIN=$(abspath $(BUILD)/bin) tools/guest/run
TEST_IN_GUEST := SPS_BIN=$(abspath $(BUILD)/bin) tools/guest/test $(BUILD)
GUEST_PACKAGES += libgtest-dev libgmock-dev qemu-system-x86 busybox-static cpio attr rt-app \
	rt-tests stress-ng jq

# Optimising the tests would take longer than it saves.
GUEST_TESTS := $(call objects,tests/kernel) $(call objects,tests/soak)
$(GUEST_TESTS): override CXXFLAGS += -O0
$(GUEST_TESTS): | guest-packages

$(BUILD)/tests/kernel $(BUILD)/tests/soak: LDLIBS += -lgmock -lgtest_main -lgtest
$(BUILD)/tests/kernel: $(call objects,tests/kernel) $(RIG) $(WORKLOAD) $(CONTROL) $(KERNEL) $(MODEL)
	$(link)

$(BUILD)/tests/soak: $(call objects,tests/soak) $(BUILD)/obj/tests/kernel/fixture.o \
		$(BUILD)/obj/tests/kernel/hazards.o $(RIG) $(WORKLOAD) $(CONTROL) $(KERNEL) $(MODEL)
	$(link)

.PHONY: guest-packages guest-kernel soak shell
.PHONY: test test-kernel test-short test-kernels test-newer-kernels
guest-packages: | build-packages
	$(Q)tools/scripts/need-packages $(GUEST_PACKAGES)

# A target of its own, so that the download goes on beside the build.
guest-kernel: | build-packages
	$(Q)tools/scripts/need-packages qemu-system-x86 busybox-static cpio
	$(Q)kernel=$${SPS_KERNEL:-newest}; [ -f "$$kernel" ] || tools/guest/find-kernel $$kernel >/dev/null

test-kernel: all guest-packages $(BUILD)/tests/kernel
	$(Q)$(TEST_IN_GUEST) '$(FILTER)' $(KERNELS)

test:
	$(Q)rm -rf $(RESULTS)
	$(Q)status=0; $(MAKE) test-unit || status=1; $(MAKE) test-kernel || status=1; \
		tools/scripts/count-tests $(RESULTS) $$status

# A promise on one CPU and on several. Every test checks the loading and the unloading.
SHORT_SUITE := *Shapes.KeepTheirDeadlines*
test-short: all guest-packages $(BUILD)/tests/kernel
	$(Q)$(TEST_IN_GUEST) '$(SHORT_SUITE)' $(or $(KERNELS),oldest rt)

test-newer-kernels: test-kernels
test-kernels: all guest-packages stage $(BUILD)/tests/kernel
	$(Q)rm -rf $(RESULTS)
	$(Q)$(TEST_IN_GUEST) '$(FILTER)' $(or $(KERNELS),newest oldest rt 6.12); \
		tools/scripts/count-tests $(RESULTS) $$?

# The barriers between CPUs, against Arm's memory model. It needs no guest.
.PHONY: test-litmus
test-litmus:
	$(Q)tests/litmus/run

MINUTES ?= 30
export SEED ?= 1
soak: all $(BUILD)/tests/soak
	$(Q)$(IN_GUEST) --cpus 4 --limit $$(($(MINUTES) * 60 + 300)) \
		env MINUTES=$(MINUTES) HAZARDS='$(HAZARDS)' $(BUILD)/tests/soak

shell: all
	$(Q)$(IN_GUEST)
