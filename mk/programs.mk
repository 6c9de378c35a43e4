# What each program is made of.

all: $(addprefix $(BUILD)/bin/,scx_sps spsctl sps-sim sps-bench)

# The agent runs as root, and so is offered no more than it needs.
$(BUILD)/bin/scx_sps: $(call objects,userspace/agent) \
		$(call archives,$(addprefix userspace/,control kernel kernel/bpf model))
	$(link)

$(BUILD)/bin/spsctl: $(call objects,userspace/ctl) $(PRODUCT_ARCHIVES)
	$(link)

$(BUILD)/bin/sps-sim: $(call objects,tools/sim) $(ALL_ARCHIVES)
	$(link)

$(BUILD)/bin/sps-bench: $(call objects,tools/bench) $(ALL_ARCHIVES)
	$(link)

.PHONY: reference
reference: all
	$(Q)tools/scripts/reference $(BUILD)/bin >$(BUILD)/reference.md
	$(Q)mv $(BUILD)/reference.md docs/reference.md
