# How C++ is compiled and linked. The other fragments say what is made of what.

CXXFLAGS ?= -O2
WARNINGS := -Wall -Wextra -Wshadow -Wconversion -Wno-sign-conversion $(if $(WERROR),-Werror)
SPS_CPPFLAGS = -std=c++20 -Iinclude -Iuserspace -Itools -Itests -DSPS_VERSION='"$(VERSION)"'
LDLIBS += -lfmt -pthread

# Fragments add to this what plain `make` needs.
BUILD_PACKAGES := g++ pkg-config libfmt-dev libcli11-dev nlohmann-json3-dev

ifndef V
Q := @
endif
say = @printf '  %-7s %s\n' $(1) $(2)

# The objects of all the sources in the folders $(1), but for a program's main.cpp.
objects = $(patsubst %.cpp,$(BUILD)/obj/%.o,$(filter-out %/main.cpp,$(wildcard $(1:=/*.cpp))))

MODEL := $(call objects,userspace/model)
WORKLOAD := $(call objects,tools/workload)

.PHONY: build-packages
build-packages:
	$(Q)tools/need-packages $(BUILD_PACKAGES)

$(BUILD)/obj/%.o: %.cpp | build-packages
	$(call say,CXX,$<)
	$(Q)mkdir -p $(@D)
	$(Q)$(CXX) $(SPS_CPPFLAGS) $(CPPFLAGS) $(WARNINGS) $(CXXFLAGS) -MMD -MP -c $< -o $@

define link
$(call say,LINK,$@)
$(Q)mkdir -p $(@D)
$(Q)$(CXX) $(CXXFLAGS) $(LDFLAGS) $(filter %.o,$^) $(LDLIBS) -o $@
endef
