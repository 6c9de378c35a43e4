# A pod that gets 10 ms of CPU time in every 40 ms.
apiVersion: v1
kind: Pod
metadata:
  name: player
  annotations:
    sps.period: 40ms  # without this, the period is found while the pod runs
spec:
  containers:
    - name: player
      image: localhost/periodic:1  # your program's
      resources:
        requests:
          cpu: 100m
        limits:
          scx-sps/cpu-percent: 25
