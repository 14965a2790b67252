# The pipeline's own topics, replicated as the cluster's default says. Deleting one here deletes its records.
# retention.bytes of queries and annotations must grow with window.max_proof_size: see docs/kafka.md.
apiVersion: kafka.strimzi.io/v1
kind: KafkaTopic
metadata:
  name: payments.verdicts
  labels:
    strimzi.io/cluster: my-cluster
spec:
  partitions: 1
  config:
    cleanup.policy: delete
    retention.ms: -1
    retention.bytes: -1
---
apiVersion: kafka.strimzi.io/v1
kind: KafkaTopic
metadata:
  name: payments.queries
  labels:
    strimzi.io/cluster: my-cluster
spec:
  partitions: 1
  config:
    cleanup.policy: delete
    retention.ms: 86400000
    retention.bytes: 4200000000
    segment.bytes: 262500000
    segment.ms: 21600000
    compression.type: uncompressed
    max.message.bytes: 1048588
---
apiVersion: kafka.strimzi.io/v1
kind: KafkaTopic
metadata:
  name: payments.requests
  labels:
    strimzi.io/cluster: my-cluster
spec:
  partitions: 8
  config:
    cleanup.policy: delete
    retention.ms: 86400000
    retention.bytes: 100000000
    segment.bytes: 67108864
    segment.ms: 21600000
---
apiVersion: kafka.strimzi.io/v1
kind: KafkaTopic
metadata:
  name: payments.annotations
  labels:
    strimzi.io/cluster: my-cluster
spec:
  partitions: 8
  config:
    cleanup.policy: delete
    retention.ms: 86400000
    retention.bytes: 4200000000
    segment.bytes: 262500000
    segment.ms: 21600000
    compression.type: uncompressed
    max.message.bytes: 1048588
---
apiVersion: kafka.strimzi.io/v1
kind: KafkaTopic
metadata:
  name: payments.checkpoints
  labels:
    strimzi.io/cluster: my-cluster
spec:
  partitions: 3
  config:
    cleanup.policy: delete
    retention.ms: -1
    retention.bytes: -1
    segment.bytes: 67108864
---
apiVersion: kafka.strimzi.io/v1
kind: KafkaTopic
metadata:
  name: payments.dead-letters
  labels:
    strimzi.io/cluster: my-cluster
spec:
  partitions: 1
  config:
    cleanup.policy: delete
    retention.ms: 2592000000
    retention.bytes: 1000000000
    segment.bytes: 67108864
    segment.ms: 21600000
