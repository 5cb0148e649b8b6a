# snakemake --profile workflow/profiles/slurm --config scale=full
# Every node must see the project and its Python environment at the same paths.
executor: slurm
jobs: 200
latency-wait: 60
retries: 1

# The rules state their own memory and time. Add your site's names if it has no defaults:
# default-resources:
#   slurm_account: my_account
#   slurm_partition: my_partition
