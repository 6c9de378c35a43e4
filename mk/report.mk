# The report that sps-sim, sps-bench and spsctl share, and the libraries of userspace/workload.

CHART_JS ?= /usr/share/javascript/chart.js/chart.min.js
BUILD_PACKAGES += libjs-chart.js libtomlplusplus-dev
LDLIBS += -Wl,--push-state,--as-needed -ltomlplusplus -Wl,--pop-state

# Link it with $(MODEL).
REPORT := $(call objects,userspace/report) $(BUILD)/obj/userspace/workload/stats.o \
	$(BUILD)/obj/userspace/control/text_file.o
UNIT_OBJECTS += $(REPORT)
UNIT_PACKAGES += chromium jq

$(BUILD)/obj/userspace/report.o: userspace/report/page.html userspace/report/page.js userspace/report/glossary.js
$(BUILD)/obj/userspace/report.o $(BUILD)/tidy/userspace/report.ok: \
	SPS_CPPFLAGS += -DSPS_CHART_JS='"$(CHART_JS)"'
