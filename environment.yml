# For a machine where you have no root. conda is not part of this project's CI.
#   conda env create -f environment.yml && conda activate emicat && emicat demo
name: emicat
channels: [conda-forge]
dependencies:
  - python>=3.11,<3.14  # the newest Python lacks wheels, such as h5py's
  - postgresql>=15
  - postgis>=3.3
  - pip
  - pip:
      - --editable .[all]
