# Snakemake reads this profile by itself, so a bare `snakemake all` works.
cores: all
scheduler: greedy  # by priority: the longest solves first
rerun-incomplete: true
nolock: true  # the Snakefile holds a lock that, unlike Snakemake's, ends with a killed process
quiet: [host, reason]
