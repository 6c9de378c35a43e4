# shellcheck shell=bash
# Starting real programs in the cgroup "program", in the guest. The caller sets $clip.
# shellcheck disable=SC2034,SC2154 # $rate is for the caller, and $clip from it
[[ ${SPS_GUEST:-} ]] || { echo "error: this loads a scheduler: run it through make" >&2 && exit 1; }
tree=/sys/fs/cgroup

# This shell outranks the hogs, so that its times are right. What it starts does not.
renice -n -20 $$ >/dev/null
start_in() {
	mkdir -p "$tree/$1"
	(echo $BASHPID >"$tree/$1/cgroup.procs" && exec nice -n 20 "${@:2}") &
	disown
}
remove() {
	echo 1 >"$tree/$1/cgroup.kill"
	until rmdir "$tree/$1" 2>/dev/null; do sleep 0.1; done
}
now_ms() { echo $((${EPOCHREALTIME/./} / 1000)); }
wait_for() {
	for _ in {1..1200}; do
		grep -qs "$1" "$2" && return
		sleep 0.1
	done
	cat "$2" >&2
	return 1
}

# Each start_ function sets the rate of jobs, and each misses_ one prints the count so far.
start_rt-app() {
	rate=100
	echo '{"global": {"duration": -1, "calibration": 100, "logdir": ".", "lock_pages": false},
		"tasks": {"job": {"runtime": 2500, "timer": {"ref": "a", "period": 10000}}}}' >job.json
	start_in program rt-app job.json 2>/dev/null
	wait_for '^ *0 ' rt-app-job-0.log
}
misses_rt-app() { awk '!/^#/ && NF == 11 { late += $8 < 0 } END { print late + 0 }' rt-app-job-0.log; }

start_mpv() {
	rate=25
	rm -f mpv.log
	start_in program mpv --no-config --load-scripts=no --osc=no --ytdl=no --vo=null --ao=null \
		--term-status-msg="dropped \${frame-drop-count} \${decoder-frame-drop-count} " "$clip" &>mpv.log
	wait_for 'dropped [0-9]' mpv.log
}
misses_mpv() { grep -ao 'dropped [0-9]* [0-9]* ' mpv.log | awk '{ last = $2 + $3 } END { print last }'; }

start_jackd() {
	rate=187
	export JACK_NO_AUDIO_RESERVATION=1 JACK_NO_START_SERVER=1
	start_in program jackd --no-realtime -d dummy --rate 48000 --period 256 &>jackd.log
	jack_wait --wait &>/dev/null
	start_in program jack_cpu --cpu 25 --time 100000 &>/dev/null
	until jack_lsp 2>/dev/null | grep -q jack-cpu; do sleep 1; done
}
misses_jackd() { grep -c XRun jackd.log || true; }

# These two count no misses.
start_ffmpeg() {
	start_in program ffmpeg -nostdin -re -i "$clip" -an -f null - &>ffmpeg.log
	wait_for 'frame= *[1-9]' ffmpeg.log
}
start_gstreamer() {
	start_in program gst-launch-1.0 --messages videotestsrc is-live=true \
		! video/x-raw,format=I420,width=256,height=144,framerate=30/1 ! queue ! videoconvert \
		! video/x-raw,format=BGRx ! queue ! fakesink sync=true &>gstreamer.log
	wait_for async-done gstreamer.log
}
