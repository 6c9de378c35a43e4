# How C++ is compiled and linked. The other fragments say what is made of what.

CXXFLAGS ?= -O2
WARNINGS := -Wall -Wextra -Wshadow -Wconversion -Wno-sign-conversion $(if $(WERROR),-Werror)
SPS_CPPFLAGS = -std=c++20 -Iinclude -Iuserspace -DSPS_VERSION='"$(VERSION)"'
LDLIBS += -lfmt -pthread

# Fragments add to this what plain `make` needs.
BUILD_PACKAGES := g++ pkg-config libfmt-dev libcli11-dev nlohmann-json3-dev

ifndef V
Q := @
endif
say = @printf '  %-7s %s\n' $(1) $(2)

# A folder is compiled as one file, since most of the time goes to the libraries' headers.
# These sources stay apart, because some program links them without the rest of their folder.
APART := userspace/control/config.cpp userspace/agent/homing.cpp userspace/workload/stats.cpp \
	userspace/control/text_file.cpp tests/kernel/fixture.cpp tests/kernel/hazards.cpp

# The objects of all the sources in the folder $(1), but for a program's main.cpp.
objects = $(BUILD)/obj/$(1).o $(patsubst %.cpp,$(BUILD)/obj/%.o,$(filter $(1)/%,$(APART)))
together = $(filter-out %/main.cpp $(APART),$(wildcard $(1)/*.cpp))

# A source beside the target, and the command that has it include the sources $(1).
joined = $(basename $@).cpp
write_joined = printf '\#include "%s"\n' $(abspath $(1)) >$(joined)

MODEL := $(call objects,userspace/model)
WORKLOAD := $(call objects,userspace/workload) $(BUILD)/obj/userspace/control/text_file.o

# Dependencies point from tests/ to tools/ to userspace/ to include/. The source $(1) finds no
# header that lies the other way.
headers_for = $(if $(filter tools/% tests/%,$(1)),-Itools) $(if $(filter tests/%,$(1)),-Itests)

compile = $(CXX) $(SPS_CPPFLAGS) $(call headers_for,$<) $(CPPFLAGS) $(WARNINGS) $(CXXFLAGS) \
	-MMD -MP -c -o $@

$(BUILD)/obj/%.o: %.cpp | build-packages
	$(call say,CXX,$<)
	$(Q)mkdir -p $(@D)
	$(Q)$(compile) $<

# A folder's own time changes when a source comes or goes. Its .d file names the sources.
$(BUILD)/obj/%.o: %/. | build-packages
	$(call say,CXX,$*)
	$(Q)mkdir -p $(@D)
	$(Q)$(call write_joined,$(call together,$*))
	$(Q)$(compile) $(joined)

define link
$(call say,LINK,$@)
$(Q)mkdir -p $(@D)
$(Q)$(CXX) $(CXXFLAGS) $(LDFLAGS) $(filter %.o,$^) $(LDLIBS) -o $@
endef
