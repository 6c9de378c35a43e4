# What runs real loads: the kernel tests, in the guest.

RIG := $(call objects,tools/rig)
IN_GUEST := SPS_BIN=$(abspath $(BUILD)/bin) tools/guest/run
GUEST_PACKAGES += libgtest-dev libgmock-dev qemu-system-x86 busybox-static cpio attr rt-app \
	rt-tests stress-ng

# Optimising the tests would take longer than it saves.
$(BUILD)/obj/tests/kernel/%.o: override CXXFLAGS += -O0
$(BUILD)/tests/kernel: LDLIBS += -lgmock -lgtest_main -lgtest
$(BUILD)/tests/kernel: $(call objects,tests/kernel) $(RIG) $(WORKLOAD) $(CONTROL) $(KERNEL) $(MODEL)
	$(link)

$(call objects,tests/kernel): | guest-packages

.PHONY: guest-packages test test-kernel shell
guest-packages: | build-packages
	$(Q)tools/need-packages $(GUEST_PACKAGES)

test-kernel: all guest-packages $(BUILD)/tests/kernel
	$(Q)SPS_BIN=$(abspath $(BUILD)/bin) tools/guest/test $(BUILD) '$(FILTER)'

test:
	$(Q)rm -rf $(RESULTS)
	$(Q)status=0; $(MAKE) test-unit || status=1; $(MAKE) test-kernel || status=1; \
		tools/count-tests $(RESULTS) $$status

shell: all
	$(Q)$(IN_GUEST)
