"""What the Snakemake rules call: which jobs are due, who does them, and what the terminal shows."""
