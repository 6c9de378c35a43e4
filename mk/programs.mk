# The agent and its client.

BUILD_PACKAGES += libsystemd-dev prometheus-cpp-dev

KERNEL := $(call objects,userspace/kernel)
LOADER := $(call objects,userspace/kernel/bpf)
CONTROL := $(call objects,userspace/control)
UNIT_OBJECTS += $(KERNEL) $(CONTROL) $(BUILD)/obj/userspace/agent/homing.o

all: $(BUILD)/bin/scx_sps $(BUILD)/bin/spsctl

# The skeleton counts as a system header, which dependency files leave out.
$(LOADER): $(SKELETON)

$(BUILD)/bin/scx_sps: LDLIBS += $(LIBBPF_LIBS) -lsystemd -lprometheus-cpp-core
$(BUILD)/bin/scx_sps: $(BUILD)/obj/userspace/agent/main.o $(call objects,userspace/agent) \
		$(LOADER) $(CONTROL) $(KERNEL) $(MODEL)
	$(link)

# The report's fragment comes after this one, so its objects are looked up late.
.SECONDEXPANSION:
$(BUILD)/bin/spsctl: LDLIBS += -lsystemd
$(BUILD)/bin/spsctl: $(BUILD)/obj/userspace/ctl/main.o $(call objects,userspace/ctl) $$(REPORT) \
		$(CONTROL) $(KERNEL) $(MODEL)
	$(link)
