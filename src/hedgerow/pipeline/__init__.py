"""What the Snakemake rules call: settings, plans and the job runner."""
