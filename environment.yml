# conda env create -f environment.yml && conda activate extrap && ./reproduce.sh
# A test keeps this in step with pyproject.toml.
name: extrap
channels:
  - conda-forge
dependencies:
  - python>=3.11
  - numpy>=2.0
  - scipy>=1.15
  - numba>=0.61
  - beautifulsoup4>=4.12
  - filelock>=3.16
  - ipykernel>=6.29.5
  - ipywidgets>=8.1
  - jinja2>=3.1.4
  - joblib>=1.4
  - jsonschema>=4.18
  - jupyterlab>=4.2
  - latex2mathml>=3.77
  - matplotlib>=3.9
  - mpmath>=1.3
  - myst-nb>=1.2
  - pandas>=2.2.2
  - papermill>=2.6
  - psutil>=6.0
  - requests>=2.32.3
  - scikit-fem>=10.0
  - sphinx>=8.0
  - sphinx-book-theme>=1.1.4
  - tenacity>=9.0
  - threadpoolctl>=3.5
  - tqdm>=4.66
  - truststore>=0.10
  - array-api-strict>=2.3
  - h5py>=3.11
  - mypy>=1.13
  - pytest>=8.3
  - pytest-xdist>=3.6
  - pyyaml>=6.0
  - ruff>=0.8
  - setuptools>=77.0.3
  - types-requests>=2.32.0.20240521
  - uv>=0.9
  - pip
  - pip:
      - -e .
