# All that the goals need is asked for at once, before anything is built: one install, or one list.

QEMU_PACKAGES := qemu-system-x86 busybox-static cpio xz-utils

packages_for_deb = dpkg-dev
packages_for_demo = $(QEMU_PACKAGES)
packages_for_shell = $(QEMU_PACKAGES)
packages_for_test-unit = $(UNIT_PACKAGES)
packages_for_test-kernel = $(QEMU_PACKAGES) $(GUEST_PACKAGES)
packages_for_test = $(packages_for_test-unit) $(packages_for_test-kernel)
packages_for_test-kernels = $(packages_for_test-kernel)
packages_for_test-short = $(packages_for_test-kernel)
packages_for_soak = $(packages_for_test-kernel)

.PHONY: build-packages
build-packages:
	$(Q)tools/scripts/need-packages $(BUILD_PACKAGES) $(foreach goal,$(MAKECMDGOALS),$(packages_for_$(goal)))

test: | build-packages
