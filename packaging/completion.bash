# shellcheck shell=bash
# SPDX-License-Identifier: GPL-2.0
# Completion for spsctl, scx_sps, sps-sim and sps-bench. Commands and options come from --help.

# usage: _sps_offer WORDS, one a line. Anyone may name a cgroup, so they are never expanded.
_sps_offer() {
	local word
	while IFS= read -r word; do
		[[ $word && $word == "$cur"* ]] && COMPREPLY+=("$word")
	done <<<"$1"
}

_sps_cgroups() {
	local root=/sys/fs/cgroup path
	[[ $cur == "$root"/* ]] && root=''
	[[ $cur == /* ]] || root+=/
	for path in "$root$cur"*/; do
		[[ -d $path ]] && COMPREPLY+=("${path#"$root"}")
	done
	compopt -o filenames -o nospace 2>/dev/null
}

_sps() {
	local cur=$2 previous=$3 command=() i
	COMPREPLY=()
	((COMP_CWORD > 1)) && [[ ${COMP_WORDS[1]} != -* ]] && command=("${COMP_WORDS[1]}")

	for ((i = 1; i < COMP_CWORD; i++)); do
		if [[ ${COMP_WORDS[i]} == -- ]]; then
			declare -F _command_offset >/dev/null && _command_offset $((i + 1))
			return
		fi
	done

	case $previous in
	--policy) _sps_offer $'sps\nsps-classic\ngps\nedl\npriority' ;;
	--reservation) _sps_offer auto ;;
	enable | disable) _sps_offer desktop ;;
	--config | --csv | --html) compopt -o default 2>/dev/null ;;
	--period | --deadline | --duration | --interval | --count | --target-miss | --threads | --loop | --pid | --max-*) ;;
	*)
		if [[ $cur == -* || $1 == *scx_sps ]]; then
			_sps_offer "$("$1" "${command[@]}" --help 2>/dev/null |
				grep -oE '^  (-.,)?--[a-z-]+' | grep -oE -- '--.*')"
		elif ((COMP_CWORD == 1)); then
			_sps_offer "$("$1" --help 2>/dev/null | sed -nE '/^Subcommands/,$ s/^  ([a-z-]+).*/\1/p')"
		elif [[ $1 == *spsctl && ${command[0]} =~ ^(set|unset|suggest|record)$ ]]; then
			_sps_cgroups
		else
			compopt -o default 2>/dev/null
		fi
		;;
	esac
}

complete -F _sps spsctl scx_sps sps-sim sps-bench
