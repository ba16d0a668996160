# conda env create -f environment.yml && conda activate spclib && snakemake all
name: spclib
channels:
  - conda-forge
dependencies:
  - python=3.11
  - pip
  - pip:
      - -r requirements.txt
      - -e .
