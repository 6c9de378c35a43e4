# shellcheck shell=bash
# Fetches packages from other suites of this machine's Debian mirror. apt checks their signatures.
# Its sources, lists and downloads are in a scratch folder, so the machine's own stay as they are.

# The suite whose kernels have sched_ext.
# shellcheck disable=SC2034
kernel_suite=trixie-backports

debian_mirror() {
	# shellcheck disable=SC2016
	apt-get indextargets --no-release-info --format '$(REPO_URI) $(RELEASE)' 'Component: main' |
		awk '$2 ~ /^(bookworm|trixie|forky|sid|(old|un)?stable|testing)$/ && !found++ { print $1 }'
}

# Reads the lists of the suites, and sets `apt_options` to what apt-get and apt-cache then need.
# With `architecture` set they are that one's, and apt takes nothing for installed.
# usage: open_archive SCRATCH_DIR SUITE...
open_archive() {
	local mirror=${SPS_DEBIAN_MIRROR:-$(debian_mirror 2>/dev/null)} suite
	if [[ ! $mirror ]]; then
		echo "note: apt knows no Debian mirror here. SPS_DEBIAN_MIRROR can name one." >&2
		return 1
	fi
	mkdir -p "$1"/{lists,archives}/partial "$1/none"
	for suite in "${@:2}"; do
		echo "deb [arch=${architecture:-amd64} signed-by=/usr/share/keyrings/debian-archive-keyring.gpg]" \
			"$mirror $suite main"
	done >"$1/sources.list"
	# The machine's hooks would act on its own lists and downloads.
	printf '#clear %s;\n' APT::Update::{Pre-Invoke,Post-Invoke,Post-Invoke-Success} >"$1/apt.conf"
	apt_options=(-qq -c "$1/apt.conf" -o "Dir::Etc::SourceList=$1/sources.list"
		-o "Dir::Etc::SourceParts=$1/none" -o "Dir::State::Lists=$1/lists" -o "Dir::Cache=$1"
		-o APT::Default-Release= -o "APT::Sandbox::User=$(id -un)" -o Debug::NoLocking=true
		-o Acquire::Languages=none)
	[[ ! ${architecture:-} ]] || apt_options+=(-o Dir::State::status=/dev/null
		-o "APT::Architecture=$architecture" -o "APT::Architectures=$architecture")
	apt-get "${apt_options[@]}" --error-on=any update >&2
}

# Writes the files of a package to the standard output, as a tar archive.
# usage: package_files SCRATCH_DIR PACKAGE
package_files() {
	(cd "$1" && apt-get "${apt_options[@]}" download "$2" >&2) &&
		dpkg-deb --fsys-tarfile "$1/$2"_*.deb
}
