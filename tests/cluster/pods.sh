# shellcheck shell=bash
# Makes pods, and asks how they fare. It needs cluster.sh.

resource=scx-sps/cpu-percent
pods=/api/v1/namespaces/default/pods

# Pods have no network of their own here.
on_host_network() {
	sed -E 's/^( *)containers:/\1hostNetwork: true\n&/' "$1"
}

# From the standard input. The reply's headers are left in /run/headers.
create_pod() {
	api "$pods?fieldValidation=Strict" -H 'Content-Type: application/yaml' \
		--dump-header /run/headers --data-binary @- >/dev/null
}

# usage: pod NAME ANNOTATIONS CONTAINERS
pod() {
	create_pod <<-YAML
		apiVersion: v1
		kind: Pod
		metadata: {name: $1, annotations: {$2}}
		spec: {hostNetwork: true, terminationGracePeriodSeconds: 1, containers: [$3]}
	YAML
}

# Prints a container that asks for a reservation.
# usage: asking PERCENT [IMAGE]
asking() {
	echo "{name: asks-$1, image: 'localhost/${2:-pause}:1', resources: {limits: {$resource: $1}}}"
}

# Whether the pod's JSON has a line that matches.
# usage: pod_says NAME PATTERN
pod_says() {
	grep -qE "$2" <<<"$(api "$pods/$1")"
}

runs() {
	pod_says "$1" '"phase": "Running"'
}

is_gone() {
	[[ $(api $pods?fieldSelector=metadata.name="$1") == *'"items": []'* ]]
}

delete_pods() {
	local name
	for name; do
		api "$pods/$name?gracePeriodSeconds=1" -X DELETE >/dev/null
	done
	for name; do
		eventually "$name is gone" is_gone "$name"
	done
}

# usage: node_offers PERCENT
node_offers() {
	[[ $(api /api/v1/nodes/node) == *'"allocatable": {'*"\"$resource\": \"$1\""* ]]
}

# Whether a jq condition holds of the pod's group.
# usage: group_is NAME CONDITION
group_is() {
	spsctl list --json | jq -e "[.groups[] | select(.pod == \"default/$1\") | $2] == [true]"
}

# usage: tagged_pods_are NAME...
tagged_pods_are() {
	[[ $(spsctl list --json | jq -r '[.groups[].pod | ltrimstr("default/")] | sort | join(" ")') == "$*" ]]
}

# Each line is the number of late jobs among 100 of localhost/periodic's.
reports_of() {
	cat /var/log/pods/default_"$1"_*/*/*.log | cut -d' ' -f4
}

# usage: has_reports NAME COUNT
has_reports() {
	(($(reports_of "$1" | wc -l) >= $2))
}

# Of its latest 500.
late_jobs_of() {
	reports_of "$1" | tail -n 5 | awk '{ late += $1 } END { print late }'
}
