# make          the programs, in build/bin/. It lists the packages that are missing
# make deps     installs those
# make install  also uninstall, and deb
# make test     the unit tests, the report in a browser, and the kernel tests in the guest
# make lint     the formatters' and linters' verdict; `make format` applies the former
# make demo     scx_sps against EEVDF and SCHED_DEADLINE, in the guest
# make bench    the benchmarks' and the simulator's figures in the docs
#
# A new source is found by itself. A fragment in mk/ may use what this file and mk/common/ define,
# and needs nothing from another fragment but its targets.

BUILD ?= build
VERSION := $(file <VERSION)
MAKEFLAGS += --no-builtin-rules --no-print-directory
ifeq ($(MAKELEVEL),0)
MAKEFLAGS += -j$(shell nproc)
endif

ifndef V
Q := @
endif
say = @printf '  %-7s %s\n' $(1) $(2); mkdir -p $(@D)

.PHONY: all clean
.DELETE_ON_ERROR:
.SECONDEXPANSION:

all:

include mk/common/tools.mk mk/common/sources.mk
include $(wildcard mk/*.mk)

clean:
	rm -rf $(BUILD)

-include $(shell find $(BUILD)/obj $(BUILD)/asan/obj -name '*.d' 2>/dev/null)
