# For conda users: `conda env create` in this folder. Conda supplies Python; the versions come from the lock file.
name: hedgerow
channels:
  - conda-forge
dependencies:
  - python=3.11
  - pip
  - pip:
      - --requirement requirements.lock
      - --editable .
