# The compilers, their flags, and the libraries.

# For another architecture: CROSS_COMPILE=aarch64-linux-gnu-, and SYSROOT if its libraries are apart.
ifdef CROSS_COMPILE
CXX := $(CROSS_COMPILE)g++ $(if $(SYSROOT),--sysroot=$(SYSROOT))
AR := $(CROSS_COMPILE)ar
endif
MULTIARCH = $(shell $(CXX) -print-multiarch 2>/dev/null)
ifdef SYSROOT
PKG_CONFIG ?= env PKG_CONFIG_SYSROOT_DIR=$(SYSROOT) \
	PKG_CONFIG_LIBDIR=$(SYSROOT)/usr/lib/$(MULTIARCH)/pkgconfig pkg-config
endif
PKG_CONFIG ?= $(CROSS_COMPILE)pkg-config
BPF_CC ?= clang
CXXFLAGS ?= -O2
CHART_JS ?= /usr/share/javascript/chart.js/chart.min.js

# libbpf and bpftool are the system's, which may be yet to be installed. They are built from the
# kernel's source only if there are none new enough for sched_ext, and that source is to be had:
# on Debian 12, or from SPS_LINUX_TARBALL.
SYSTEM_BPFTOOL = $(shell PATH="$$PATH:/usr/sbin:/sbin"; command -v bpftool)
HAS_LIBBPF := $(and $(SYSTEM_BPFTOOL),$(shell $(PKG_CONFIG) --atleast-version=1.5 libbpf 2>/dev/null && echo y))
HAS_LINUX_SOURCE := $(SPS_LINUX_TARBALL)$(shell grep -sx VERSION_CODENAME=bookworm /etc/os-release)

ifneq ($(if $(HAS_LIBBPF),,$(HAS_LINUX_SOURCE)),)
OWN_LIBBPF := $(BUILD)/libbpf/bin/bpftool
BPFTOOL := $(OWN_LIBBPF)
LIBBPF_CPPFLAGS := -isystem $(BUILD)/libbpf/include
LIBBPF_LIBS := $(BUILD)/$(if $(CROSS_COMPILE),,libbpf/lib/)libbpf.a -lelf -lz
else
BPFTOOL = $(SYSTEM_BPFTOOL)
LIBBPF_CPPFLAGS = $(shell $(PKG_CONFIG) --cflags libbpf 2>/dev/null)
LIBBPF_LIBS = $(shell $(PKG_CONFIG) --libs libbpf)
endif

BPF_FLAGS = -target bpf -mcpu=v3 -O2 -g -Wall -Wextra -Wno-unused-parameter -Wno-sign-compare \
	$(if $(WERROR),-Werror) -Iinclude $(LIBBPF_CPPFLAGS) \
	-idirafter $(SYSROOT)/usr/include/$(MULTIARCH)

WARNINGS := -Wall -Wextra -Wshadow -Wconversion -Wno-sign-conversion $(if $(WERROR),-Werror)

# For the source $(1). Dependencies point from tests/ to tools/ to userspace/ to include/, and it
# finds no header that lies the other way.
cppflags_for = -std=c++20 -Iinclude -Iuserspace $(if $(filter tools/% tests/%,$(1)),-Itools) \
	$(if $(filter tests/%,$(1)),-Itests) $(LIBBPF_CPPFLAGS) -isystem $(BUILD)/gen \
	-DSPS_VERSION='"$(VERSION)"' -DSPS_CHART_JS='"$(CHART_JS)"'

LIBRARY_PACKAGES := libelf-dev zlib1g-dev libfmt-dev libcli11-dev nlohmann-json3-dev libsystemd-dev \
	prometheus-cpp-dev libtomlplusplus-dev libutf8proc-dev libicu-dev libcsv-dev rapidjson-dev \
	$(if $(OWN_LIBBPF),,libbpf-dev)

# Each program is offered all of these, and keeps those that it calls.
LIBRARIES = $(LIBBPF_LIBS) -lfmt -lsystemd -lprometheus-cpp-core -ltomlplusplus -lutf8proc \
	-licui18n -licuuc -lcsv

$(BUILD)/tests/% $(BUILD)/asan/tests/%: private EXTRA_LIBRARIES := -lgmock -lgtest_main -lgtest

define link
$(call say,LINK,$@)
$(Q)$(CXX) $(CXXFLAGS) $(EXTRA_FLAGS) $(LDFLAGS) -pthread -o $@ $(filter %.o,$^) -Wl,--as-needed \
	-Wl,--start-group $(filter %.a,$^) -Wl,--end-group $(EXTRA_LIBRARIES) $(LIBRARIES) $(LDLIBS)
endef

IN_GUEST := SPS_BIN=$(abspath $(BUILD)/bin) tools/guest/run
RESULTS := $(BUILD)/results
