# The simulator.

SIM := $(call objects,tools/sim)
UNIT_OBJECTS += $(SIM)

all: $(BUILD)/bin/sps-sim
$(BUILD)/bin/sps-sim: $(BUILD)/obj/tools/sim/main.o $(SIM) $(REPORT) $(WORKLOAD) $(MODEL)
	$(link)

.PHONY: bench-parts bench-sim
bench-parts: $(BUILD)/bin/sps-sim
	$(Q)tools/need-packages jq
	$(Q)tools/sim/update-docs $< parts

bench-sim: all guest-packages
	$(Q)tools/need-packages chromium jq pngquant
	$(Q)tools/sim/update-docs $(BUILD)/bin/sps-sim
