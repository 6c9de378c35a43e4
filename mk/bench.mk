# The demo, and the runs behind the docs' figures.

.PHONY: demo scx-simple bench bench-guest bench-parts bench-sim
demo: guest-kernel $(BUILD)/bin/scx_sps $(BUILD)/bin/spsctl $(BUILD)/bin/sps-bench
	$(Q)echo "Five periodic programs, twenty tasks with short jobs and four CPU hogs, on one CPU."
	$(Q)$(IN_GUEST) --count sps-bench run --scenario build --seeds 1 --warm-up 6s --duration 6s \
		--contenders floor,eevdf,deadline-grub,sps-run
	$(Q)echo; echo 'sps-run starts each program with `spsctl run -- PROGRAM`, and no numbers.'
	$(Q)echo "floor is the short jobs alone. Response times are in periods: lower is better."

scx-simple: $(BUILD)/bin/scx_simple
$(BUILD)/bin/scx_simple: | all
	$(call say,PEER,$@)
	$(Q)tools/figures/build-scx-simple $@ $(BPFTOOL) '$(LIBBPF_CPPFLAGS)' '$(LIBBPF_LIBS)'

bench-guest: all
	$(Q)SPS_BIN=$(abspath $(BUILD)/bin) tools/figures/measure $(BUILD)/bench
	$(Q)tools/figures/publish $(BUILD)/bench

# In turn, because the simulator's page quotes the guest's figures.
bench:
	$(Q)$(MAKE) bench-guest
	$(Q)$(MAKE) bench-sim

bench-parts: $(BUILD)/bin/sps-sim
	$(Q)tools/figures/simulate $< parts

bench-sim: all
	$(Q)tools/figures/simulate $(BUILD)/bin/sps-sim
