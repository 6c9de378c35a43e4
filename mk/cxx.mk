# How C++ is compiled: each source by itself, after a precompiled header of the common libraries.

compile = $(CXX) $(call cppflags_for,$(1)) -Imk $(CPPFLAGS) $(WARNINGS) $(CXXFLAGS) $(EXTRA_FLAGS) -pipe

# Optimising a test would take longer than it saves.
define compile_test
$(call say,CXX,$@)
$(Q)$(call compile,tests/) -O0 -MMD -MP -c $< -o $@
endef

# The rules of the build whose root is $(1).
define build_rules
$(1)/precompiled/programs.h.gch: mk/precompiled/programs.h VERSION | packages
	$$(call say,CXX,$$@)
	$$(Q)echo '#include "precompiled/programs.h"' >$$(basename $$@)
	$$(Q)$$(call compile,$$<) -x c++-header -c $$< -o $$@

$(1)/obj/%.o: %.cpp $(1)/precompiled/programs.h.gch
	$$(call say,CXX,$$@)
	$$(Q)$$(call compile,$$<) -include $(1)/precompiled/programs.h -fpch-preprocess -MMD -MP -c $$< -o $$@

$(1)/obj/tests/%.o: tests/%.cpp VERSION | packages
	$$(compile_test)

$(1)/obj/tests/%.joined.o: $(BUILD)/gen/tests/%.joined.cpp VERSION | packages
	$$(compile_test)

$(1)/obj/%.a: $$$$(filter-out $(1)/obj/$$$$*/main.o,$$$$(call objects,$$$$*,$(1)))
	$$(Q)rm -f $$@
	$$(Q)$$(AR) rcsT $$@ $$(filter %.o,$$^)

# Named as targets, these are kept for the next time.
$(CXX_SOURCES:%.cpp=$(1)/obj/%.o):

# Dependency files leave out what is embedded, and the skeleton, which counts as a system header.
$(filter %.o,$(call objects,userspace/report,$(1))): $(wildcard $(addprefix userspace/report/*.,html css js))
$(patsubst %.cpp,$(1)/obj/%.o,$(shell grep -l '<sps.skel.h>' $(CXX_SOURCES))): $(SKELETON)
$(filter %.o,$(call objects,userspace/kernel/bpf,$(1))): | $(OWN_LIBBPF)
endef

$(eval $(call build_rules,$(BUILD)))
$(eval $(call build_rules,$(ASAN)))

$(ASAN)/%: private EXTRA_FLAGS := -Og -g1 -fsanitize=address,undefined -fno-sanitize-recover=all \
	-D_GLIBCXX_ASSERTIONS

# Reading a command line is the slowest code to compile, and needs no speed.
$(BUILD)/obj/%/main.o $(BUILD)/obj/userspace/agent/options.o: private EXTRA_FLAGS := -O1

# The stem is a folder and a range of initials. An unchanged result keeps its time.
.PRECIOUS: $(BUILD)/gen/tests/%.joined.cpp
$(BUILD)/gen/tests/%.joined.cpp: $$(call tests_in,tests/$$(*D),$$(*F)) tests/$$(*D)/.
	$(Q)mkdir -p $(@D)
	$(Q)tools/scripts/join-tests $(filter %.cpp,$^) >$@.new
	$(Q)cmp -s $@.new $@ || cp $@.new $@
