# The tests that run in the guest.

TEST_IN_GUEST := SPS_BIN=$(abspath $(BUILD)/bin) tools/guest/test $(BUILD)
LONG_TESTS = $(shell sed 1d tests/kernel/long | paste -sd:)

$(BUILD)/tests/kernel: $(call test_objects,tests/kernel) $(ALL_ARCHIVES)
	$(link)

$(BUILD)/tests/soak: $(call objects,tests/soak) $(call test_helpers,tests/kernel) $(ALL_ARCHIVES)
	$(link)

.PHONY: guest-kernel stage test-kernel test-long test-short test-kernels soak shell
# A target of its own, so that the download goes on beside the build.
guest-kernel: | packages
	$(Q)kernel=$${SPS_KERNEL:-newest}; [ -f "$$kernel" ] || tools/guest/find-kernel $$kernel >/dev/null

# What the tests of the installed product need. Prometheus's package would start a server, so it is
# only unpacked. From Debian 13 on, promtool has a package of its own.
stage: all $(BUILD)/obj/tests/kernel/other.bpf.o
	$(Q)rm -rf $(BUILD)/stage
	$(Q)$(MAKE) install DESTDIR=$(BUILD)/stage PREFIX=/usr/local
	$(Q)install -Dm644 $(filter %.o,$^) $(BUILD)/tests/other.bpf.o
	$(Q)mkdir -p $(BUILD)/tests/bin
	$(Q)tools/scripts/unpack-program "$$(apt-cache pkgnames promtool 2>/dev/null | grep -x promtool || echo prometheus)" \
		usr/bin/promtool $(BUILD)/tests/bin
	$(Q)ln -sf "$$(realpath "$$(command -v $(BPFTOOL))")" $(BUILD)/tests/bin/bpftool

test-kernel: stage $(BUILD)/tests/kernel
	$(Q)$(TEST_IN_GUEST) '$(or $(FILTER),-$(LONG_TESTS))' $(KERNELS)

test-long: stage $(BUILD)/tests/kernel
	$(Q)$(TEST_IN_GUEST) '$(LONG_TESTS)' $(KERNELS)

test-short: all $(BUILD)/tests/kernel
	$(Q)$(TEST_IN_GUEST) '$(SHORT_SUITE)' $(or $(KERNELS),oldest rt)

test-kernels: stage $(BUILD)/tests/kernel
	$(Q)rm -rf $(RESULTS)
	$(Q)$(TEST_IN_GUEST) '$(FILTER)' $(or $(KERNELS),newest oldest rt 6.12); \
		tools/scripts/count-tests $(RESULTS) $$?

MINUTES ?= 30
export SEED ?= 1
soak: all $(BUILD)/tests/soak
	$(Q)$(IN_GUEST) --cpus 4 --limit $$(($(MINUTES) * 60 + 300)) \
		env MINUTES=$(MINUTES) HAZARDS='$(HAZARDS)' $(BUILD)/tests/soak

shell: all
	$(Q)$(IN_GUEST)
