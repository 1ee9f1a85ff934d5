# conda env create --file envs/environment.yaml && conda activate crdipole
# Conda runs pip in this file's folder, so both ways to install share one list of pins.
name: crdipole
channels: [conda-forge, nodefaults]
dependencies:
  - python=3.12
  - pip
  - pip:
      - --requirement requirements.txt
      - --editable ..
