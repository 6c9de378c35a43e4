# Formatters and linters.

SCRIPTS = $(shell grep -rlE '^\#(!/bin/(ba)?sh| shellcheck shell)' .ci tools tests packaging 2>/dev/null)

.PHONY: lint format
format: | packages
	$(Q)clang-format -i $(SOURCES)

lint: $(BUILD)/tidy/bpf/main.bpf.c.ok $(FOLDERS:%=$(BUILD)/tidy/%.ok) | packages
	$(Q)clang-format --dry-run --Werror $(SOURCES)
	$(Q)shellcheck -x $(SCRIPTS)

$(BUILD)/tidy/bpf/main.bpf.c.ok: $(BUILD)/obj/bpf/main.bpf.o bpf/.clang-tidy
	$(call say,TIDY,bpf)
	$(Q)clang-tidy --quiet bpf/main.bpf.c -- $(BPF_FLAGS) -fno-caret-diagnostics
	$(Q)touch $@

$(BUILD)/tidy/%.ok: $$(wildcard $$*/*.cpp) $(HEADERS) .clang-tidy | packages $(SKELETON)
	$(call say,TIDY,$*)
	$(Q)tools/scripts/tidy-folder $* $(basename $@).cpp $(call cppflags_for,$*) $(WARNINGS) \
		-Wno-shadow -fno-caret-diagnostics
	$(Q)touch $@
