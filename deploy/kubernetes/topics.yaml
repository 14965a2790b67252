# The pipeline's own topics, replicated as the cluster's default says. Deleting one here deletes its records.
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
