# The report that sps-sim, sps-bench and spsctl share, and the libraries of tools/workload.

CHART_JS ?= /usr/share/javascript/chart.js/chart.min.js
BUILD_PACKAGES += libjs-chart.js libtomlplusplus-dev
LDLIBS += -Wl,--push-state,--as-needed -ltomlplusplus -Wl,--pop-state

# Link it with $(MODEL).
REPORT := $(call objects,tools/report) $(BUILD)/obj/tools/workload/stats.o \
	$(BUILD)/obj/tools/workload/text_file.o
UNIT_OBJECTS += $(REPORT)
UNIT_PACKAGES += chromium jq

$(BUILD)/obj/tools/report.o: tools/report/page.html tools/report/page.js tools/report/glossary.js
$(BUILD)/obj/tools/report.o $(BUILD)/tidy/tools/report.ok: \
	SPS_CPPFLAGS += -DSPS_CHART_JS='"$(CHART_JS)"'
