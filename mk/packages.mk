# The Debian packages that each goal needs. They are asked for at once, before anything is built.
# A goal that has a list below installs what is missing. Any other only names it, and fails.

BUILD_PACKAGES := g++ $(notdir $(BPF_CC)) pkg-config libjs-chart.js $(LIBRARY_PACKAGES) \
	$(if $(OWN_LIBBPF),xz-utils $(if $(SPS_LINUX_TARBALL),,linux-source-6.12),bpftool)
GTEST := libgtest-dev libgmock-dev
GRPC := libgrpc++-dev libprotobuf-dev protobuf-compiler protobuf-compiler-grpc
GUEST := qemu-system-x86 busybox-static cpio xz-utils
GSTREAMER := gstreamer1.0-tools gstreamer1.0-plugins-base

for_deps := dpkg-dev
for_demo := $(GUEST)
for_shell := $(GUEST)
for_guest-kernel := $(GUEST)
for_test-unit := $(GTEST) jq
for_test-page := $(GTEST) jq chromium
for_test-kernel := $(GTEST) $(GUEST) acpica-tools attr bash-completion crun curl dbus jq rt-app \
	rt-tests stress-ng systemd
for_test := $(for_test-unit) $(for_test-page) $(for_test-kernel)
for_stage := $(for_test-kernel)
for_test-long := $(for_test-kernel)
for_test-short := $(for_test-kernel)
for_test-kernels := $(for_test-kernel)
for_soak := $(for_test-kernel)
for_test-install := $(for_deps) $(GUEST) git jq lintian man-db rt-app systemd
for_deb-arm64 := $(for_deps) g++-aarch64-linux-gnu
for_test-arm64 := g++-aarch64-linux-gnu cpio device-tree-compiler qemu-system-arm
for_test-auto-period := $(GUEST) ffmpeg jackd2 jq mpv rt-app
for_traces := $(for_test-auto-period) $(GSTREAMER) socat
for_test-desktop := $(GUEST) dbus-user-session ffmpeg jq libpam-systemd mpv pipewire-bin socat systemd
for_kubernetes := $(GRPC) jq
for_test-cluster := $(for_kubernetes) $(GTEST) $(GUEST) curl openssl systemd
for_format := clang-format
for_lint := $(GTEST) $(GRPC) clang-format clang-tidy shellcheck
for_check-alone := $(GTEST) $(GRPC)
for_compile_commands.json := jq
for_bench-parts := jq
for_bench-sim := $(for_test-kernel) chromium pngquant
for_bench-guest := $(GUEST) $(GSTREAMER) ffmpeg gnuplot-nox jackd2 jq mpv pipewire-bin redis-server \
	rt-tests sysbench

# FOR='test lint' asks for the packages of goals that are yet to come.
TO_INSTALL := $(strip $(foreach goal,$(MAKECMDGOALS) $(FOR),$(for_$(goal))))

.PHONY: deps packages
deps: packages
packages:
ifneq ($(TO_INSTALL),)
	$(Q)tools/scripts/need-packages $(BUILD_PACKAGES) $(TO_INSTALL)
else
	$(Q)CXX='$(CXX)' PKG_CONFIG='$(PKG_CONFIG)' tools/scripts/probe-packages $(BUILD_PACKAGES) \
		$(if $(filter deb,$(MAKECMDGOALS)),dpkg-dev) \
		$(if $(filter $(BUILD)/tests/% $(ASAN)/tests/%,$(MAKECMDGOALS)),$(GTEST))
endif
