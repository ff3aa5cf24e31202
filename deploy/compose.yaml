# One Kafka broker and the stage, for trying things out. See docs/deploy.md.
services:
  kafka:
    image: &kafka-image apache/kafka:4.1.0
    ports:
      - 127.0.0.1:9092:9092
    environment:
      KAFKA_NODE_ID: "1"
      KAFKA_PROCESS_ROLES: broker,controller
      KAFKA_LISTENERS: HOST://:9092,INTERNAL://:19092,CONTROLLER://:9093
      KAFKA_ADVERTISED_LISTENERS: HOST://127.0.0.1:9092,INTERNAL://kafka:19092
      KAFKA_LISTENER_SECURITY_PROTOCOL_MAP: HOST:PLAINTEXT,INTERNAL:PLAINTEXT,CONTROLLER:PLAINTEXT
      KAFKA_INTER_BROKER_LISTENER_NAME: INTERNAL
      KAFKA_CONTROLLER_LISTENER_NAMES: CONTROLLER
      KAFKA_CONTROLLER_QUORUM_VOTERS: 1@localhost:9093
      KAFKA_OFFSETS_TOPIC_REPLICATION_FACTOR: "1"
      KAFKA_TRANSACTION_STATE_LOG_REPLICATION_FACTOR: "1"
      KAFKA_TRANSACTION_STATE_LOG_MIN_ISR: "1"
      # The stored offsets must outlive the container, as the graph does.
      KAFKA_LOG_DIRS: /var/lib/kafka/data
    volumes:
      - kafka:/var/lib/kafka/data
    healthcheck:
      test: [CMD, /opt/kafka/bin/kafka-topics.sh, "--bootstrap-server=kafka:19092", --list]
      interval: 5s
      timeout: 20s
      retries: 24

  topic:
    image: *kafka-image
    command:
      - /opt/kafka/bin/kafka-topics.sh
      - --bootstrap-server=kafka:19092
      - --create
      - --if-not-exists
      - --topic=edges
      - --partitions=4
    depends_on:
      kafka:
        condition: service_healthy

  simrank:
    build:
      context: ..
      dockerfile: deploy/Dockerfile
    command:
      - run
      - --brokers=kafka:19092
      - --topic=edges
      - --out=/data/graph
      - --every=10s
      - --keep=5
      - --listen=:9464
    ports:
      - 127.0.0.1:9464:9464
    volumes:
      - graph:/data
    read_only: true
    tmpfs: [/tmp]
    restart: on-failure:5
    stop_grace_period: 15s
    depends_on:
      topic:
        condition: service_completed_successfully

volumes:
  graph:
  kafka:
