# Has kubectl warn of a pod whose sps.* annotations would have no effect.
apiVersion: admissionregistration.k8s.io/v1
kind: ValidatingAdmissionPolicy
metadata:
  name: scx-sps
spec:
  failurePolicy: Ignore
  matchConstraints:
    resourceRules:
      - {apiGroups: [""], apiVersions: [v1], operations: [CREATE], resources: [pods]}
  validations:
    - expression: >-
        !object.metadata.?annotations.orValue({}).exists(key, key.startsWith('sps.')) ||
        (object.spec.containers + object.spec.?initContainers.orValue([])).exists(container,
          container.?resources.?limits[?'scx-sps/cpu-percent'].hasValue())
      message: >-
        an sps.* annotation alone reserves nothing: add scx-sps/cpu-percent to a container's limits
---
apiVersion: admissionregistration.k8s.io/v1
kind: ValidatingAdmissionPolicyBinding
metadata:
  name: scx-sps
spec:
  policyName: scx-sps
  validationActions: [Warn, Audit]
