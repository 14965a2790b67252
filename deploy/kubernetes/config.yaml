apiVersion: v1
kind: ConfigMap
metadata:
  name: payments
data:
  payments.toml: |
    name = "payments"

    [kafka]
    "bootstrap.servers" = "my-cluster-kafka-bootstrap:9093"
    "security.protocol" = "SASL_SSL"
    "ssl.ca.location" = "/etc/kafka-ca/ca.crt"
    "sasl.mechanism" = "SCRAM-SHA-512"
    "sasl.username" = "${KAFKA_USER}"
    "sasl.password" = "${KAFKA_PASSWORD}"

    [input]
    topics = ["transfers"]

    [window]
    every = "5s"

    [[queries]]
    name = "rings"
    kind = "dag"
    proof = "incremental"
