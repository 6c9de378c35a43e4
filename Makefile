# make          the programs, in build/bin/
# make test     the unit tests, and the kernel tests in the guest
# make lint     the formatters' and linters' verdict; `make format` applies the former
# make demo     scx_sps against EEVDF and SCHED_DEADLINE, in the guest
# make bench    the benchmarks' and the simulator's figures in the docs

BUILD ?= build
VERSION := $(file <VERSION)
MAKEFLAGS += --no-builtin-rules --no-print-directory
ifeq ($(MAKELEVEL),0)
MAKEFLAGS += -j$(shell nproc)
endif

.PHONY: all clean
.DELETE_ON_ERROR:

all:

include mk/cxx.mk
include $(filter-out mk/cxx.mk,$(sort $(wildcard mk/*.mk)))

clean:
	rm -rf $(BUILD)

-include $(shell find $(BUILD)/obj -name '*.d' 2>/dev/null)
