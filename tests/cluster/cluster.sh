# shellcheck shell=bash
# A Kubernetes of one node, in a guest that runs systemd and has no network.

state=/run/cluster
api=https://127.0.0.1:6443
# The kubelet refuses a loopback address, so the guest's loopback device gets this one too.
node_address=192.0.2.1
export KUBECONFIG=$state/kubeconfig

# usage: eventually WHAT COMMAND...
eventually() {
	local deadline=$((SECONDS + 300))
	until "${@:2}" >/dev/null 2>&1; do
		if ((SECONDS > deadline)); then
			echo "gave up waiting until $1" >&2
			return 1
		fi
		sleep 5
	done
}

# kubectl takes the guest seconds to start, so whatever is asked often goes through this.
# usage: api PATH [CURL OPTION...]
api() {
	curl -sSf --noproxy '*' --cacert $state/cert -H "Authorization: Bearer $(<$state/token)" \
		"$api$1" "${@:2}"
}

# usage: start_service PROGRAM ARG...
start_service() {
	# A counted clock races ahead while the guest waits for the host's files.
	cat "$(command -v "$1")" >/dev/null
	systemd-run --quiet --unit "$1" --setenv "PATH=$PATH" --setenv GOGC=200 \
		-p DefaultDependencies=no -p Delegate=yes -p KillMode=process -p TasksMax=infinity \
		-p "StandardOutput=append:$state/$1.log" "$(command -v "$1")" "${@:2}"
}

start_control_plane() {
	openssl rand -hex 16 >$state/token
	echo "$(<$state/token),admin,1,system:masters" >$state/users
	openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -noenc -subj /CN=guest \
		-addext subjectAltName=IP:127.0.0.1 -keyout $state/key -out $state/cert 2>/dev/null
	cat >$KUBECONFIG <<-YAML
		apiVersion: v1
		kind: Config
		current-context: guest
		contexts: [{name: guest, context: {cluster: guest, user: admin}}]
		clusters: [{name: guest, cluster: {server: "$api", certificate-authority: $state/cert}}]
		users: [{name: admin, user: {tokenFile: $state/token}}]
	YAML

	start_service etcd --data-dir $state/etcd
	# With no network plug-in the node is never ready, so it must not be tainted for that.
	start_service kube-apiserver --etcd-servers http://127.0.0.1:2379 --bind-address 127.0.0.1 \
		--advertise-address $node_address --endpoint-reconciler-type none \
		--enable-priority-and-fairness=false \
		--tls-cert-file $state/cert --tls-private-key-file $state/key --token-auth-file $state/users \
		--service-account-key-file $state/cert --service-account-signing-key-file $state/key \
		--service-account-issuer guest --service-cluster-ip-range 198.51.100.0/24 \
		--disable-admission-plugins ServiceAccount,TaintNodesByCondition
	eventually 'the API server is ready' api /readyz
	local options=(--kubeconfig "$KUBECONFIG" --leader-elect=false --secure-port 0)
	start_service kube-scheduler "${options[@]}"
	start_service kube-controller-manager "${options[@]}" --controllers daemonset
}

# usage: start_runtime SANDBOX_IMAGE
start_runtime() {
	cat >$state/containerd.toml <<-TOML
		version = 2
		root = "$state/containerd"
		[plugins."io.containerd.grpc.v1.cri"]
		sandbox_image = "$1"
		disable_apparmor = true
		cni.conf_dir = "$state/cni"
		[plugins."io.containerd.grpc.v1.cri".containerd.runtimes.runc]
		runtime_type = "io.containerd.runc.v2"
		options.SystemdCgroup = true
	TOML
	cat "$(command -v runc)" "$(command -v containerd-shim-runc-v2)" "$(command -v ctr)" >/dev/null
	start_service containerd --config $state/containerd.toml
	eventually 'containerd answers' ctr version
}

import_image() {
	ctr --namespace k8s.io images import "$1" >/dev/null
}

start_kubelet() {
	cat >$state/kubelet.yaml <<-YAML
		apiVersion: kubelet.config.k8s.io/v1beta1
		kind: KubeletConfiguration
		address: 127.0.0.1
		tlsCertFile: $state/cert
		tlsPrivateKeyFile: $state/key
		cgroupDriver: systemd
		makeIPTablesUtilChains: false
		localStorageCapacityIsolation: false
		resolvConf: ""
		evictionHard: {memory.available: 1Mi}
	YAML
	start_service kubelet --config $state/kubelet.yaml --kubeconfig "$KUBECONFIG" \
		--hostname-override node --node-ip $node_address
	eventually 'the node has registered' api /api/v1/nodes/node
}

prepare_guest() {
	mkdir -p $state /var/lib/kubelet
	for folder in $state /var/lib/kubelet /var/log; do
		mount -t tmpfs cluster "$folder"
	done
	busybox ip address add $node_address/32 dev lo
}
