# `svgmrf run --slurm` uses this. Rules set their own threads, memory and time; each retry doubles the last two.
executor: slurm
jobs: 50
local-cores: 2
retries: 2
latency-wait: 60
slurm-init-seconds-before-status-checks: 5
