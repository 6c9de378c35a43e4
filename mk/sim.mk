# The simulator.

SIM := $(call objects,tools/sim)
UNIT_OBJECTS += $(SIM)

all: $(BUILD)/bin/sps-sim
$(BUILD)/bin/sps-sim: $(BUILD)/obj/tools/sim/main.o $(SIM) $(REPORT) $(WORKLOAD) $(MODEL)
	$(link)

.PHONY: bench-sim
bench-sim: all guest-packages
	$(Q)tools/need-packages chromium jq pngquant
	$(Q)tools/sim/update-docs $(BUILD)/bin/sps-sim
