# The agent and its client.

KERNEL := $(call objects,userspace/kernel)
LOADER := $(call objects,userspace/kernel/bpf)
CONTROL := $(call objects,userspace/control)
UNIT_OBJECTS += $(KERNEL) $(CONTROL) $(BUILD)/obj/userspace/agent/homing.o

all: $(BUILD)/bin/scx_sps $(BUILD)/bin/spsctl

# The skeleton counts as a system header, which dependency files leave out.
$(LOADER): | $(LIBBPF)
$(BUILD)/obj/userspace/kernel/bpf/scheduler.o: $(SKELETON)

$(BUILD)/bin/scx_sps: LDLIBS += $(LIBBPF_LIBS)
$(BUILD)/bin/scx_sps: $(BUILD)/obj/userspace/agent/main.o $(call objects,userspace/agent) \
		$(LOADER) $(CONTROL) $(KERNEL) $(MODEL)
	$(link)

$(BUILD)/bin/spsctl: $(BUILD)/obj/userspace/ctl/main.o $(call objects,userspace/ctl) \
		$(CONTROL) $(KERNEL) $(MODEL)
	$(link)
