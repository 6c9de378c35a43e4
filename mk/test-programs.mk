# Real programs in the guest. They take minutes, and so are not part of `make test`.

CLIP := $(BUILD)/tests/clip.mkv
AGENT_AND_CLIENT := $(BUILD)/bin/scx_sps $(BUILD)/bin/spsctl

.PHONY: test-auto-period test-desktop traces
traces: $(AGENT_AND_CLIENT) $(CLIP)
	$(Q)$(IN_GUEST) --count --out tests/unit/traces tests/programs/record-traces $(CLIP) tests/unit/traces

test-auto-period: $(AGENT_AND_CLIENT) $(CLIP)
	$(Q)$(IN_GUEST) --count --limit 1800 tests/programs/auto-period $(CLIP) $(ONLY)

test-desktop: $(AGENT_AND_CLIENT) $(CLIP)
	$(Q)status=0; for machine in '--count --cpus 1' '--in-step --cpus 4'; do \
		$(IN_GUEST) $$machine --systemd --limit 3000 tests/programs/desktop $(CLIP) || status=1; \
	done; exit $$status

$(CLIP): | packages
	$(call say,FFMPEG,$@)
	$(Q)ffmpeg -v error -y -f lavfi -i testsrc2=size=854x480:rate=25 -f lavfi -i sine -t 2 \
		-c:v mpeg4 -q:v 3 -g 25 -c:a pcm_s16le $@.part.mkv
	$(Q)ffmpeg -v error -y -stream_loop 60 -i $@.part.mkv -c copy $@
