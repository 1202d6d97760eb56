global:
  scrape_interval: 5s
  evaluation_interval: 5s

rule_files:
  - alerts.yml

scrape_configs:
  # The alert CutwatchDown looks for this job's name.
  - job_name: cutwatch
    static_configs:
      - targets: ["cutwatch:7420"]
