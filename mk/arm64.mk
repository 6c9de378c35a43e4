# arm64 from a Debian machine of another architecture, with libraries that are only unpacked.

# Makes the goals $(1) in $(BUILD)/arm64, and leaves the tree of libraries in the shell's $$root.
for_arm64 = root=$$(tools/guest/arm64/find-root $(LIBRARY_PACKAGES) libgtest-dev libgmock-dev \
		libc6-dev libstdc++6 attr bash busybox coreutils grep mawk procps sed util-linux) && \
	$(MAKE) BUILD=$(BUILD)/arm64 CROSS_COMPILE=aarch64-linux-gnu- SYSROOT=$$root $(1)

.PHONY: deb-arm64 test-arm64
deb-arm64: | packages
	$(Q)+$(call for_arm64,deb)

# The short suite, of which one test wants a single CPU, and the tests of unequal cores.
ARM64_KERNEL ?= arm64
in_arm64_guest = tools/guest/arm64/run $$root $(BUILD)/arm64 $(ARM64_KERNEL) '$(1)' \
	kernel --gtest_color=no --gtest_filter='$(2)'

test-arm64: | packages
	$(Q)+$(call for_arm64,$(addprefix $(BUILD)/arm64/,bin/scx_sps bin/spsctl tests/kernel)) && \
		$(call in_arm64_guest,1024,Counted$(SHORT_SUITE)) && \
		$(call in_arm64_guest,400 400 1024 1024,$(or $(FILTER),Smp$(SHORT_SUITE):*Unequal*))
