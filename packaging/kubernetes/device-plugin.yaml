# Runs sps-device-plugin on each node that has the label scx-sps/enabled=true.
apiVersion: apps/v1
kind: DaemonSet
metadata:
  name: sps-device-plugin
  namespace: kube-system
spec:
  selector:
    matchLabels: {app: sps-device-plugin}
  template:
    metadata:
      labels: {app: sps-device-plugin}
    spec:
      nodeSelector: {scx-sps/enabled: "true"}
      tolerations: [{operator: Exists}]
      priorityClassName: system-node-critical
      automountServiceAccountToken: false
      containers:
        - name: plugin
          image: localhost/sps-device-plugin:0.2.0
          imagePullPolicy: Never
          args: [--cgroups, /node/cgroup]
          resources:
            requests: {cpu: 50m, memory: 32Mi}
          securityContext:
            runAsUser: 0
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
          volumeMounts:
            - {name: device-plugins, mountPath: /var/lib/kubelet/device-plugins}
            - {name: pod-resources, mountPath: /var/lib/kubelet/pod-resources, readOnly: true}
            - {name: runtime, mountPath: /run/containerd, readOnly: true,
               mountPropagation: HostToContainer}
            - {name: agent, mountPath: /run/scx_sps, readOnly: true}
            - {name: cgroups, mountPath: /node/cgroup, readOnly: true}
      # Folders, because each socket is made anew when its server restarts.
      volumes:
        - {name: device-plugins, hostPath: {path: /var/lib/kubelet/device-plugins, type: Directory}}
        - {name: pod-resources, hostPath: {path: /var/lib/kubelet/pod-resources, type: Directory}}
        - {name: runtime, hostPath: {path: /run/containerd, type: Directory}}
        - {name: agent, hostPath: {path: /run/scx_sps, type: Directory}}
        - {name: cgroups, hostPath: {path: /sys/fs/cgroup, type: Directory}}
