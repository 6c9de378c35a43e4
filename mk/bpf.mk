# The scheduler: object, then skeleton.

ifdef OWN_LIBBPF
$(OWN_LIBBPF): | packages $(if $(CROSS_COMPILE),$(BUILD)/libbpf.a)
	$(Q)mkdir -p $(BUILD)
	$(Q)tools/scripts/build-libbpf $(BUILD)/libbpf

$(BUILD)/libbpf.a: | packages
	$(call say,CC,$@)
	$(Q)tools/scripts/cross-libbpf $@ $(CROSS_COMPILE) $(if $(SYSROOT),--sysroot=$(SYSROOT))
endif

$(BUILD)/obj/%.bpf.o: %.bpf.c | packages $(OWN_LIBBPF)
	$(call say,BPF,$@)
	$(Q)$(BPF_CC) $(BPF_FLAGS) -MMD -MP -c $< -o $@

# Linking the one object drops its DWARF, which the agent would otherwise carry.
$(SKELETON): $(BUILD)/obj/bpf/main.bpf.o
	$(call say,SKEL,$@)
	$(Q)$(BPFTOOL) gen object $(@D)/sps.bpf.o $<
	$(Q)$(BPFTOOL) gen skeleton $(@D)/sps.bpf.o name sps_bpf >$@
	$(Q)sed -i 's/\b_Bool\b/bool/' $@
