# snakemake all --profile profiles/slurm
# Each rule states its own threads, memory and run time; profiles/default applies as well.
executor: slurm
jobs: 50
keep-going: true
latency-wait: 60  # seconds for a node's files to appear on the shared file system
slurm-status-command: squeue  # sacct never answers on a cluster without accounting
# default-resources:
#   slurm_account: my_account
#   slurm_partition: my_partition
# set-resources:
#   solve: {mem_mb: 8000, runtime: 720}
