# The scheduler: object, then skeleton.

BPF_CC ?= clang
BUILD_PACKAGES += $(notdir $(BPF_CC)) libelf-dev zlib1g-dev

# libbpf and bpftool are the system's, which may be yet to be installed. They are built from the
# kernel's source only if there are none new enough for sched_ext, and that source is to be had:
# on Debian 12, or from SPS_LINUX_TARBALL.
SYSTEM_BPFTOOL = $(shell PATH="$$PATH:/usr/sbin:/sbin"; command -v bpftool)
HAS_LIBBPF := $(and $(SYSTEM_BPFTOOL),$(shell pkg-config --atleast-version=1.5 libbpf 2>/dev/null && echo y))
HAS_LINUX_SOURCE := $(SPS_LINUX_TARBALL)$(shell grep -sx VERSION_CODENAME=bookworm /etc/os-release)

ifneq ($(if $(HAS_LIBBPF),,$(HAS_LINUX_SOURCE)),)
BUILD_PACKAGES += xz-utils
LIBBPF := $(BUILD)/libbpf/bin/bpftool
BPFTOOL := $(LIBBPF)
LIBBPF_CPPFLAGS := -isystem $(BUILD)/libbpf/include
LIBBPF_LIBS := $(BUILD)/libbpf/lib/libbpf.a -lelf -lz

$(LIBBPF): | build-packages
	$(Q)mkdir -p $(BUILD)
	$(Q)tools/scripts/build-libbpf $(BUILD)/libbpf
else
BUILD_PACKAGES += libbpf-dev bpftool
BPFTOOL = $(SYSTEM_BPFTOOL)
LIBBPF_CPPFLAGS = $(shell pkg-config --cflags libbpf 2>/dev/null)
LIBBPF_LIBS = $(shell pkg-config --libs libbpf)
endif

SPS_CPPFLAGS += $(LIBBPF_CPPFLAGS) -isystem $(BUILD)/gen
BPF_FLAGS = -target bpf -mcpu=v3 -O2 -g -Wall -Wextra -Wno-unused-parameter -Wno-sign-compare \
	$(if $(WERROR),-Werror) -Iinclude $(LIBBPF_CPPFLAGS) \
	-idirafter /usr/include/$(shell $(CXX) -print-multiarch)
SKELETON := $(BUILD)/gen/sps.skel.h

$(BUILD)/obj/bpf/main.bpf.o: bpf/main.bpf.c | build-packages $(LIBBPF)
	$(call say,BPF,$<)
	$(Q)mkdir -p $(@D)
	$(Q)$(BPF_CC) $(BPF_FLAGS) -MMD -MP -c $< -o $@

# Linking the one object drops its DWARF, which the agent would otherwise carry.
$(SKELETON): $(BUILD)/obj/bpf/main.bpf.o
	$(call say,SKEL,$@)
	$(Q)mkdir -p $(@D)
	$(Q)$(BPFTOOL) gen object $(@D)/sps.bpf.o $<
	$(Q)$(BPFTOOL) gen skeleton $(@D)/sps.bpf.o name sps_bpf >$@
	$(Q)sed -i 's/\b_Bool\b/bool/' $@

$(BUILD)/tidy/bpf/main.bpf.c.ok: $(BUILD)/obj/bpf/main.bpf.o bpf/.clang-tidy | lint-packages
	$(call say,TIDY,bpf/main.bpf.c)
	$(Q)mkdir -p $(@D)
	$(Q)clang-tidy --quiet bpf/main.bpf.c -- $(BPF_FLAGS) -fno-caret-diagnostics
	$(Q)touch $@
