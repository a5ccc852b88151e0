# A trial stack, with every port on loopback and no passwords:
#   docker compose -f deploy/compose.yaml up --build
services:
  kafka:
    image: apache/kafka:4.0.0
    environment:
      KAFKA_NODE_ID: 1
      KAFKA_PROCESS_ROLES: broker,controller
      KAFKA_LISTENERS: PLAINTEXT://:9092,CONTROLLER://:9093
      KAFKA_ADVERTISED_LISTENERS: PLAINTEXT://kafka:9092
      KAFKA_CONTROLLER_LISTENER_NAMES: CONTROLLER
      KAFKA_CONTROLLER_QUORUM_VOTERS: 1@kafka:9093
      KAFKA_LISTENER_SECURITY_PROTOCOL_MAP: CONTROLLER:PLAINTEXT,PLAINTEXT:PLAINTEXT
      # Transactions need their internal topics to fit on one node.
      KAFKA_OFFSETS_TOPIC_REPLICATION_FACTOR: 1
      KAFKA_TRANSACTION_STATE_LOG_REPLICATION_FACTOR: 1
      KAFKA_TRANSACTION_STATE_LOG_MIN_ISR: 1
    # Healthy once the input topic exists, which the check itself sees to.
    healthcheck:
      test: >-
        /opt/kafka/bin/kafka-topics.sh --bootstrap-server kafka:9092
        --create --if-not-exists --topic readings --partitions 4
      interval: 15s
      timeout: 30s
      retries: 10

  breakline:
    build: &image
      context: ..
      dockerfile: deploy/Dockerfile
    volumes:
      - ./breakline.toml:/etc/breakline/breakline.toml:ro
    ports: ["127.0.0.1:9733:9733"]
    stop_grace_period: 30s
    restart: unless-stopped
    depends_on: &after-kafka
      kafka: {condition: service_healthy}

  demo-producer:
    build: *image
    entrypoint: ["python", "-m", "monitor.demo.producer"]
    command: ["kafka:9092", "readings"]
    init: true
    restart: unless-stopped
    depends_on: *after-kafka

  prometheus:
    image: prom/prometheus:v3.5.0
    volumes:
      - ./prometheus:/etc/prometheus:ro
    ports: ["127.0.0.1:9090:9090"]

  alertmanager:
    image: prom/alertmanager:v0.28.1
    volumes:
      - ./alertmanager:/etc/alertmanager:ro
    ports: ["127.0.0.1:9093:9093"]

  grafana:
    image: grafana/grafana:12.1.0
    environment:
      GF_AUTH_ANONYMOUS_ENABLED: "true"
      GF_DASHBOARDS_DEFAULT_HOME_DASHBOARD_PATH: /etc/grafana/dashboards/breakline.json
    volumes:
      - ./grafana/datasource.yml:/etc/grafana/provisioning/datasources/breakline.yml:ro
      - ./grafana/provider.yml:/etc/grafana/provisioning/dashboards/breakline.yml:ro
      - ./grafana/dashboard.json:/etc/grafana/dashboards/breakline.json:ro
    ports: ["127.0.0.1:3000:3000"]
