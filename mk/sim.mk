# The simulator.

SIM := $(call objects,tools/sim)
UNIT_OBJECTS += $(SIM)

all: $(BUILD)/bin/sps-sim
$(BUILD)/bin/sps-sim: $(BUILD)/obj/tools/sim/main.o $(SIM) $(REPORT) $(WORKLOAD) $(MODEL)
	$(link)

.PHONY: bench-parts bench-sim
bench-parts: $(BUILD)/bin/sps-sim
	$(Q)tools/scripts/need-packages jq
	$(Q)tools/figures/simulate $< parts

bench-sim: all guest-packages
	$(Q)tools/scripts/need-packages chromium jq pngquant
	$(Q)tools/figures/simulate $(BUILD)/bin/sps-sim
