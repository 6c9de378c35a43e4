# Formatters and linters.

SOURCES = $(shell find bpf include userspace tools tests -name '*.cpp' -o -name '*.[ch]')
SCRIPTS = $(shell grep -rlE '^\#(!/bin/(ba)?sh| shellcheck shell)' .ci tools tests packaging 2>/dev/null)
FOLDERS = $(sort $(patsubst %/,%,$(dir $(filter %.cpp,$(SOURCES)))))
TIDY_STAMPS = $(BUILD)/tidy/bpf/main.bpf.c.ok $(FOLDERS:%=$(BUILD)/tidy/%.ok)

.PHONY: lint lint-packages format
lint-packages: build-packages
	$(Q)tools/scripts/need-packages clang-format clang-tidy shellcheck $(UNIT_PACKAGES)

format: lint-packages
	$(Q)clang-format -i $(SOURCES)

.SECONDEXPANSION:
lint: $$(TIDY_STAMPS) | lint-packages
	$(Q)clang-format --dry-run --Werror $(SOURCES)
	$(Q)shellcheck -x $(SCRIPTS)

# A folder at a time, because clang-tidy spends most of its time on the libraries' headers.
$(BUILD)/tidy/%.ok: $$(wildcard $$*/*.cpp) $(filter %.h,$(SOURCES)) .clang-tidy \
		| lint-packages guest-packages $$(SKELETON)
	$(call say,TIDY,$*)
	$(Q)mkdir -p $(@D)
	$(Q)$(call write_joined,$(filter %.cpp,$^))
	$(Q)clang-tidy --quiet --config-file=.clang-tidy --checks=-bugprone-suspicious-include \
		$(joined) -- $(SPS_CPPFLAGS) $(call headers_for,$*) $(WARNINGS) -Wno-shadow \
		-fno-caret-diagnostics
	$(Q)touch $@
