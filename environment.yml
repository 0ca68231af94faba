name: xinterp
channels:
  - conda-forge
dependencies:
  - python>=3.11
  - charset-normalizer>=3.3
  - click>=8.2
  - dask-core>=2025.1
  - h5py>=3.12
  - ncompress>=1.0.2
  - netcdf4>=1.7.2
  - numba>=0.61
  - numpy>=2.0
  - openpyxl>=3.1
  - pandas>=2.2.2
  - psutil>=6.0
  - pyproj>=3.7
  - python-dateutil>=2.9
  - scipy>=1.13
  - threadpoolctl>=3.5
  - tqdm>=4.66
  - xarray>=2025.1.2
  - matplotlib-base>=3.9
  - pip
  - pip:
      - deflate>=0.9
      - isal>=1.7
      - --editable .
