# What runs real loads: the kernel tests, in the guest.

RIG := $(call objects,tools/rig)
IN_GUEST := SPS_BIN=$(abspath $(BUILD)/bin) tools/guest/run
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

.PHONY: guest-packages test test-kernel test-newer-kernels soak shell
guest-packages: | build-packages
	$(Q)tools/need-packages $(GUEST_PACKAGES)

test-kernel: all guest-packages $(BUILD)/tests/kernel
	$(Q)SPS_BIN=$(abspath $(BUILD)/bin) tools/guest/test $(BUILD) '$(FILTER)'

test:
	$(Q)rm -rf $(RESULTS)
	$(Q)status=0; $(MAKE) test-unit || status=1; $(MAKE) test-kernel || status=1; \
		tools/count-tests $(RESULTS) $$status

# Between them, these tests call every kfunc that has been renamed. The first kernel also unloads
# the scheduler at each hotplug.
RENAMED_TESTS := SmpShapes.KeepTheir*:*/FifoSpinner:*/CrowdedTinyReservation:Smp*Hotplug*:*Overtakes*
test-newer-kernels: all $(BUILD)/tests/kernel
	$(Q)kernel=$$(tools/guest/build-renamed-kernel 6.17) && $(IN_GUEST) --kernel $$kernel --cpus 4 \
		env SPS_RELOADS=1 $(BUILD)/tests/kernel --gtest_filter='$(RENAMED_TESTS)'
	$(Q)kernel=$$(tools/guest/build-renamed-kernel 7.1) && $(IN_GUEST) --kernel $$kernel --cpus 4 \
		$(BUILD)/tests/kernel --gtest_filter='$(RENAMED_TESTS)'

MINUTES ?= 30
SEED ?= 1
soak: all $(BUILD)/tests/soak
	$(Q)$(IN_GUEST) --cpus 4 --limit $$(($(MINUTES) * 60 + 300)) \
		env MINUTES=$(MINUTES) SEED=$(SEED) HAZARDS='$(HAZARDS)' $(BUILD)/tests/soak

shell: all
	$(Q)$(IN_GUEST)
