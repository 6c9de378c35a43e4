# The simulator.

SIM := $(call objects,tools/sim)
# What reproduces the dissertation is tested through the program.
UNIT_OBJECTS += $(filter-out %/reproduction.o %/studies.o %/experiment.o,$(SIM))

all: $(BUILD)/bin/sps-sim
$(BUILD)/bin/sps-sim: $(BUILD)/obj/tools/sim/main.o $(SIM) $(REPORT) $(WORKLOAD) $(MODEL)
	$(link)

.PHONY: bench-sim
bench-sim: all guest-packages
	$(Q)tools/need-packages chromium jq pngquant
	$(Q)tools/sim/update-docs $(BUILD)/bin/sps-sim
