# For a machine where you have no root. UNTESTED: conda is not part of this project's CI.
#   conda env create -f environment.yml && conda activate emicat && emicat demo
name: emicat
channels: [conda-forge]
dependencies:
  - python>=3.11
  - postgresql>=15
  - postgis>=3.3
  - pip
  - pip:
      - --editable .[all]
