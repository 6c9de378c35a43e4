# For clangd and the like, which read one source at a time. `make check-alone` shows that they can.

CXX_SOURCES = $(filter %.cpp,$(SOURCES))
HEADERS = $(filter %.h,$(SOURCES))
BPF_HEADERS = $(filter bpf/% include/%,$(HEADERS))
CHECKED_ALONE = $(BPF_HEADERS:%=$(BUILD)/alone/%.ok) $(CXX_SOURCES:%.cpp=$(BUILD)/alone/%.ok)
flags_alone = $(SPS_CPPFLAGS) $(call headers_for,$(1)) -DSPS_CHART_JS='"$(CHART_JS)"' \
	-isystem $(BUILD)/gen/kubernetes $(WARNINGS)
describe_command = jq -n --arg file $(1) \
	'{directory: env.PWD, $$file, arguments: ($$ARGS.positional + ["-c", $$file])}' --args -- $(2)

define newline


endef

.PHONY: compile_commands.json check-alone
compile_commands.json: $(SKELETON)
	$(Q)tools/scripts/need-packages jq
	$(Q)$(call describe_command,bpf/main.bpf.c,$(BPF_CC) $(BPF_FLAGS)) >$(BUILD)/commands
	$(foreach source,$(CXX_SOURCES),$(Q)$(call describe_command,$(source),$(CXX) \
		$(call flags_alone,$(source))) >>$(BUILD)/commands$(newline))
	$(Q)jq -s . $(BUILD)/commands >$@

.SECONDEXPANSION:
check-alone: $$(CHECKED_ALONE)

$(BUILD)/alone/%.ok: %.cpp $$(HEADERS) | guest-packages $$(SKELETON) $$(STUBS)/all.cpp
	$(call say,CHECK,$<)
	$(Q)mkdir -p $(@D)
	$(Q)$(CXX) $(call flags_alone,$<) -fsyntax-only $<
	$(Q)touch $@

# The core takes its loops from bpf/kernel.h, and leaves sps_window_at() to its user.
$(BUILD)/alone/%.h.ok: %.h $$(BPF_HEADERS) | build-packages $$(LIBBPF)
	$(call say,CHECK,$<)
	$(Q)mkdir -p $(@D)
	$(Q)$(BPF_CC) $(BPF_FLAGS) -Wno-unused-function -Wno-undefined-internal -fsyntax-only \
		-include bpf/kernel.h -include $< -xc /dev/null
	$(Q)touch $@
