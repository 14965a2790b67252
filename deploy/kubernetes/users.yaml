# The least that each account needs. The reader may run `verdicts`, `answer` and `ask`.
apiVersion: kafka.strimzi.io/v1
kind: KafkaUser
metadata:
  name: payments-verifier
  labels:
    strimzi.io/cluster: my-cluster
spec:
  authentication:
    type: scram-sha-512
  authorization:
    type: simple
    acls:
      - resource: {type: topic, name: transfers, patternType: literal}
        operations: [Read, DescribeConfigs]
      - resource: {type: topic, name: payments.queries, patternType: literal}
        operations: [Read, DescribeConfigs]
      - resource: {type: topic, name: payments.annotations, patternType: literal}
        operations: [Read, DescribeConfigs]
      - resource: {type: topic, name: payments.requests, patternType: literal}
        operations: [Write]
      - resource: {type: topic, name: payments.verdicts, patternType: literal}
        operations: [Write]
      - resource: {type: topic, name: payments.dead-letters, patternType: literal}
        operations: [Write]
      - resource: {type: topic, name: payments.checkpoints, patternType: literal}
        operations: [Read, Write, Delete, DescribeConfigs]
      - resource: {type: group, name: payments.verifier, patternType: literal}
        operations: [Read]
      - resource: {type: transactionalId, name: payments.judge, patternType: literal}
        operations: [Write]
---
apiVersion: kafka.strimzi.io/v1
kind: KafkaUser
metadata:
  name: payments-prover
  labels:
    strimzi.io/cluster: my-cluster
spec:
  authentication:
    type: scram-sha-512
  authorization:
    type: simple
    acls:
      - resource: {type: topic, name: transfers, patternType: literal}
        operations: [Read, DescribeConfigs]
      - resource: {type: topic, name: payments.requests, patternType: literal}
        operations: [Read]
      - resource: {type: topic, name: payments.queries, patternType: literal}
        operations: [Read]
      - resource: {type: topic, name: payments.annotations, patternType: literal}
        operations: [Write]
      - resource: {type: group, name: payments.prover, patternType: literal}
        operations: [Read]
---
apiVersion: kafka.strimzi.io/v1
kind: KafkaUser
metadata:
  name: payments-reader
  labels:
    strimzi.io/cluster: my-cluster
spec:
  authentication:
    type: scram-sha-512
  authorization:
    type: simple
    acls:
      - resource: {type: topic, name: payments.verdicts, patternType: literal}
        operations: [Read]
      - resource: {type: topic, name: payments.annotations, patternType: literal}
        operations: [Read]
      - resource: {type: group, name: payments.reader, patternType: literal}
        operations: [Describe]
      - resource: {type: topic, name: payments.queries, patternType: literal}
        operations: [Write]
