# One site: Mosquitto and the daemon. docs/deploy.md has the steps, and what goes into .env.
name: dispatcher

x-contained: &contained
  read_only: true
  tmpfs: [/tmp]
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  logging:
    driver: local
    options: {max-size: 50m, max-file: "10"}

x-dispatcher: &dispatcher
  <<: *contained
  build: {context: .., dockerfile: deploy/Dockerfile}
  depends_on: [broker]

x-site: &site
  DISPATCHER_CONFIG: /etc/dispatcher/settings.toml
  DISPATCHER_BROKER: mqtt://broker:1884
  DISPATCHER_MQTT__VERSION: "5"  # so that the broker says what it refuses

services:
  broker:
    <<: *contained
    image: eclipse-mosquitto:2.0
    user: "1883:1883"
    restart: unless-stopped
    stop_grace_period: 60s  # it saves its queues as it stops
    ulimits: {nofile: 65536}
    ports:
      - "1883:1883"  # vehicles and the host system; 1884 stays inside
    volumes:
      - ./mosquitto:/mosquitto/config:ro
      - broker:/mosquitto/data

  daemon:
    <<: *dispatcher
    restart: unless-stopped
    stop_grace_period: 30s
    environment:
      <<: *site
      DISPATCHER_MQTT__USERNAME: daemon
      DISPATCHER_MQTT__PASSWORD: ${DAEMON_PASSWORD:?set it in deploy/.env}
      DISPATCHER_WEB__TOKEN: ${WEB_TOKEN:?set it in deploy/.env}
      DISPATCHER_WEB__OPERATOR_TOKEN: ${OPERATOR_TOKEN:-}  # without it, HTTP only reads
    ports:
      - "127.0.0.1:8080:8080"
    volumes:
      - ${SITE_FOLDER:-../config/forklift-yard}:/etc/dispatcher:ro
      - journal:/data

  # Runs one command: docker compose run --rm operator status
  operator:
    <<: *dispatcher
    profiles: [tools]
    command: [status]
    healthcheck: {disable: true}
    environment:
      <<: *site
      DISPATCHER_MQTT__USERNAME: operator
      DISPATCHER_MQTT__PASSWORD: ${OPERATOR_PASSWORD:?set it in deploy/.env}
    volumes:
      - ${SITE_FOLDER:-../config/forklift-yard}:/etc/dispatcher:ro

volumes:
  broker:
  journal:
