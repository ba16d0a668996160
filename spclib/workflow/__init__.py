"""What the Snakefile and the notebooks need to run."""
