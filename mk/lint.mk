# Formatters and linters.

SOURCES = $(shell find bpf include userspace tools tests -name '*.cpp' -o -name '*.[ch]')
SCRIPTS = $(shell grep -rlE '^\#(!/bin/(ba)?sh| shellcheck shell)' .ci tools tests packaging 2>/dev/null)
TIDY_STAMPS = $(patsubst %,$(BUILD)/tidy/%.ok,$(filter %.cpp %.c,$(SOURCES)))

.PHONY: lint lint-packages format
lint-packages: build-packages
	$(Q)tools/need-packages clang-format clang-tidy shellcheck $(UNIT_PACKAGES)

format: lint-packages
	$(Q)clang-format -i $(SOURCES)

.SECONDEXPANSION:
lint: $$(TIDY_STAMPS) | lint-packages
	$(Q)clang-format --dry-run --Werror $(SOURCES)
	$(Q)shellcheck -x $(SCRIPTS)

# The object stands for the headers that the source includes, generated ones too.
$(BUILD)/tidy/%.cpp.ok: $(BUILD)/obj/%.o .clang-tidy | lint-packages
	$(call say,TIDY,$*.cpp)
	$(Q)mkdir -p $(@D)
	$(Q)clang-tidy --quiet $*.cpp -- $(SPS_CPPFLAGS) $(WARNINGS) -fno-caret-diagnostics
	$(Q)touch $@
