# For trying streamverify on one machine. This Kafka has no logins, so the prover could write to the input.
name: streamverify

x-streamverify: &streamverify
  build: &build
    context: ..
    dockerfile: deploy/Dockerfile
    target: verifier
  read_only: true
  tmpfs: [/tmp]
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]

x-consumer: &consumer
  <<: *streamverify
  restart: unless-stopped
  stop_grace_period: 60s
  depends_on:
    init:
      condition: service_completed_successfully
  healthcheck:
    test: [CMD, python, -c, "import urllib.request as web; web.urlopen('http://127.0.0.1:9464/ready')"]
    interval: 10s
    timeout: 10s
    start_period: 30s

services:
  kafka:
    image: apache/kafka:4.4.0
    restart: unless-stopped
    environment:
      CLUSTER_ID: c3RyZWFtdmVyaWZ5LWRldg
      KAFKA_NODE_ID: "1"
      KAFKA_PROCESS_ROLES: broker,controller
      KAFKA_LISTENERS: HOST://0.0.0.0:9092,SERVICES://0.0.0.0:19092,CONTROLLER://localhost:9093
      KAFKA_ADVERTISED_LISTENERS: HOST://127.0.0.1:9092,SERVICES://kafka:19092
      KAFKA_LISTENER_SECURITY_PROTOCOL_MAP: HOST:PLAINTEXT,SERVICES:PLAINTEXT,CONTROLLER:PLAINTEXT
      KAFKA_INTER_BROKER_LISTENER_NAME: SERVICES
      KAFKA_CONTROLLER_LISTENER_NAMES: CONTROLLER
      KAFKA_CONTROLLER_QUORUM_VOTERS: 1@localhost:9093
      KAFKA_LOG_DIRS: /var/lib/kafka/data
      KAFKA_AUTO_CREATE_TOPICS_ENABLE: "false"
      KAFKA_GROUP_INITIAL_REBALANCE_DELAY_MS: "0"
      KAFKA_OFFSETS_TOPIC_NUM_PARTITIONS: "1"
      KAFKA_OFFSETS_TOPIC_REPLICATION_FACTOR: "1"
      KAFKA_TRANSACTION_STATE_LOG_NUM_PARTITIONS: "1"
      KAFKA_TRANSACTION_STATE_LOG_REPLICATION_FACTOR: "1"
      KAFKA_TRANSACTION_STATE_LOG_MIN_ISR: "1"
    ports: ["127.0.0.1:9092:9092"]
    volumes: ["kafka:/var/lib/kafka/data"]
    healthcheck:
      test: [CMD, /opt/kafka/bin/kafka-topics.sh, --bootstrap-server, "kafka:19092", --list]
      interval: 10s
      timeout: 30s
      start_period: 60s

  init:
    <<: *streamverify
    command: init -c /etc/streamverify/payments.toml --key-file /var/lib/streamverify-key/payments.key
    volumes:
      - ./payments.toml:/etc/streamverify/payments.toml:ro
      - key:/var/lib/streamverify-key
    depends_on:
      kafka:
        condition: service_healthy

  verifier:
    <<: *consumer
    command: >-
      verifier -c /etc/streamverify/payments.toml --key-file /var/lib/streamverify-key/payments.key
      --listen 0.0.0.0:9464
    volumes:
      - ./payments.toml:/etc/streamverify/payments.toml:ro
      - key:/var/lib/streamverify-key:ro
    ports: ["127.0.0.1:9464:9464"]

  prover:
    <<: *consumer
    build:
      <<: *build
      target: full
    command: prover -c /etc/streamverify/payments.toml --listen 0.0.0.0:9464
    volumes:
      - ./payments.toml:/etc/streamverify/payments.toml:ro
      - snapshot:/var/lib/streamverify
    ports: ["127.0.0.1:9465:9464"]

volumes:
  kafka:
  key:
  snapshot:
