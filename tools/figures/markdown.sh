# shellcheck shell=bash
# For the scripts that put measured figures into the docs.

# splice PAGE NAME: puts standard input between the page's "begin NAME" and "end NAME" comments.
splice() {
	local block
	block=$(cat)
	sed -i -e "/<!-- begin $2 -->/,/<!-- end $2 -->/{//!d}" "$1"
	sed -i -e "/<!-- begin $2 -->/r /dev/stdin" "$1" <<<"$block"
}

# tabulate PROGRAM [JQ_ARGUMENT...]: the rows that a jq program makes, as a Markdown table.
tabulate() {
	jq -r 'def short: if . >= 10 then round else . * 1000 | round / 1000 end;
		def row: "| " + (map(tostring) | join(" | ")) + " |";
		['"$1"'] | (.[0] | row, (map("---") | row)), (.[1:][] | row)' "${@:2}"
}
