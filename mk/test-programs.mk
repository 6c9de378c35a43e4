# Real programs under a period of 'auto'. It takes minutes, and so is not part of `make test`.

CLIP := $(BUILD)/tests/clip.mkv

.PHONY: test-auto-period traces
traces: $(BUILD)/bin/scx_sps $(CLIP)
	$(Q)tools/scripts/need-packages rt-app mpv jackd2 gstreamer1.0-tools gstreamer1.0-plugins-base jq socat
	$(Q)$(IN_GUEST) --count --out tests/unit/traces tests/programs/record-traces $(CLIP) tests/unit/traces

test-auto-period: $(BUILD)/bin/scx_sps $(BUILD)/bin/spsctl $(CLIP)
	$(Q)tools/scripts/need-packages rt-app mpv jackd2
	$(Q)$(IN_GUEST) --count --limit 1800 tests/programs/auto-period $(CLIP) $(ONLY)

$(CLIP):
	$(Q)tools/scripts/need-packages ffmpeg
	$(Q)mkdir -p $(@D)
	$(Q)ffmpeg -v error -y -f lavfi -i testsrc2=size=854x480:rate=25 -f lavfi -i sine -t 2 \
		-c:v mpeg4 -q:v 3 -g 25 -c:a pcm_s16le $@.part.mkv
	$(Q)ffmpeg -v error -y -stream_loop 60 -i $@.part.mkv -c copy $@
