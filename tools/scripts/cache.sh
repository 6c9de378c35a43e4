# shellcheck shell=bash
# What the scripts that fetch and build things share: where the kernel's source is, and where
# their results are cached. The cache is outside the checkout, so every checkout uses it.

cache_dir=${SPS_CACHE:-${XDG_CACHE_HOME:-$HOME/.cache}/scx_sps}
linux_tarball=${SPS_LINUX_TARBALL:-/usr/src/linux-source-6.12.tar.xz}

# Installs the source package if need be, and fails if there is no tarball after that.
need_linux_source() {
	[[ -f $linux_tarball ]] || "$(dirname "${BASH_SOURCE[0]}")/need-packages" linux-source-6.12
	if [[ ! -f $linux_tarball ]]; then
		echo "error: $linux_tarball is missing: set SPS_LINUX_TARBALL to a Linux 6.12 tarball" >&2
		exit 1
	fi
}

# Unpacks into the folder $1 what libbpf and bpftool are built from.
unpack_linux_tools() {
	tar -xf "$linux_tarball" -C "$1" --strip-components=1 --wildcards --no-wildcards-match-slash \
		'*/tools' '*/scripts' '*/kernel/bpf' '*/include/uapi'
	# On arm64 it includes a file that Debian's source lacks. The system's own serves as well.
	rm -f "$1/tools/include/uapi/asm/bpf_perf_event.h"
}

# Prints a short key that changes with the source and with the contents of the files given.
cache_key() {
	{
		stat -Lc '%s %Y' "$linux_tarball"
		cat "$@" </dev/null
	} | sha256sum | cut -c1-16
}

# Keeps other scripts from building the cache entry $1 until this one exits.
lock_cache_entry() {
	mkdir -p "$cache_dir"
	exec 9>"$1.lock"
	flock 9
}
