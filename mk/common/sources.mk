# What there is to build. A folder with a main.cpp is a program, and any other is a library.

SOURCES := $(sort $(shell find bpf include userspace tools tests -name '*.cpp' -o -name '*.[ch]'))
CXX_SOURCES := $(filter %.cpp,$(SOURCES))
HEADERS := $(filter %.h,$(SOURCES))
FOLDERS := $(sort $(patsubst %/,%,$(dir $(CXX_SOURCES))))
PROGRAM_FOLDERS := $(patsubst %/main.cpp,%,$(filter %/main.cpp,$(CXX_SOURCES)))
LIBRARY_FOLDERS := $(filter-out tests/% $(PROGRAM_FOLDERS),$(FOLDERS))

# These take folders, and then the root of another build than the plain one. A folder's own time
# changes when a source goes. An archive has all its folder's objects but main.o.
objects = $(patsubst %.cpp,$(or $(2),$(BUILD))/obj/%.o,$(wildcard $(1:%=%/*.cpp))) $(1:%=%/.)
archives = $(1:%=$(or $(2),$(BUILD))/obj/%.a)

# A folder's *_test.cpp are compiled in three parts, by their initials. Its other sources are helpers.
tests_in = $(sort $(wildcard $(1)/[$(2)]*_test.cpp))
test_helpers = $(filter-out %_test.o,$(call objects,$(1),$(2)))
test_objects = $(call test_helpers,$(1),$(2)) $(foreach initials,a-f g-q r-z, \
	$(if $(call tests_in,$(1),$(initials)),$(or $(2),$(BUILD))/obj/$(1)/$(initials).joined.o))

PRODUCT_ARCHIVES := $(call archives,$(filter userspace/%,$(LIBRARY_FOLDERS)))
ALL_ARCHIVES := $(call archives,$(LIBRARY_FOLDERS))

ASAN := $(BUILD)/asan
SKELETON := $(BUILD)/gen/sps.skel.h
GRPC_STUBS := $(BUILD)/gen/grpc_stubs.cpp

# A promise on one CPU and on several. Every test checks the loading and the unloading.
SHORT_SUITE := *Shapes.KeepTheirDeadlines*
