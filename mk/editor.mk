# For clangd and the like, which have no precompiled header. `make check-alone` shows that each
# source does without it, and that each header of the BPF side stands by itself.

BPF_HEADERS = $(filter bpf/% include/%,$(HEADERS))
CHECKED_ALONE = $(BPF_HEADERS:%=$(BUILD)/alone/%.ok) $(CXX_SOURCES:%.cpp=$(BUILD)/alone/%.ok)
flags_alone = $(call cppflags_for,$(1)) $(WARNINGS)
describe_command = jq -n --arg file $(1) \
	'{directory: env.PWD, $$file, arguments: ($$ARGS.positional + ["-c", $$file])}' --args -- $(2)

define newline


endef

.PHONY: compile_commands.json check-alone
compile_commands.json: $(SKELETON)
	$(Q)$(call describe_command,bpf/main.bpf.c,$(BPF_CC) $(BPF_FLAGS)) >$(BUILD)/commands
	$(foreach source,$(CXX_SOURCES),$(Q)$(call describe_command,$(source),$(CXX) \
		$(call flags_alone,$(source))) >>$(BUILD)/commands$(newline))
	$(Q)jq -s . $(BUILD)/commands >$@

check-alone: $(CHECKED_ALONE)

$(BUILD)/alone/%.ok: %.cpp $(HEADERS) | $(SKELETON) $(GRPC_STUBS)
	$(call say,CHECK,$<)
	$(Q)$(CXX) $(call flags_alone,$<) -fsyntax-only $<
	$(Q)touch $@

# The core takes its loops from bpf/kernel.h, and leaves sps_window_at() to its user.
$(BUILD)/alone/%.h.ok: %.h $(BPF_HEADERS) | packages $(OWN_LIBBPF)
	$(call say,CHECK,$<)
	$(Q)$(BPF_CC) $(BPF_FLAGS) -Wno-unused-function -Wno-undefined-internal -fsyntax-only \
		-include bpf/kernel.h -include $< -xc /dev/null
	$(Q)touch $@
