global:
  scrape_interval: 15s
  evaluation_interval: 15s

rule_files:
  - alerts.yml

scrape_configs:
  - job_name: dispatcher  # DispatcherDown looks for this name
    # With web.token:
    # authorization:
    #   credentials_file: /etc/prometheus/dispatcher-token
    static_configs:
      - targets: ["127.0.0.1:8080"]
        labels: {site: yard}
