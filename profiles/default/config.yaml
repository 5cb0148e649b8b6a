# Snakemake reads this on every call. It looks only here, beside the Snakefile; the profile for SLURM is in workflow/.

# One study's failure leaves the others to finish.
keep-going: true
show-failed-logs: true

# The records decide what reruns, and tell Snakemake through file times (see hedgerow.pipeline.settling).
rerun-triggers: mtime
max-checksum-file-size: 0
rerun-incomplete: true

# Snakemake's lock outlives a killed run, so the Snakefile takes one that does not.
nolock: true

# Every job takes one core, so there is nothing for the default scheduler's integer program to gain.
scheduler: greedy
