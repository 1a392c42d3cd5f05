"""Speed, error and memory beside other code. Run with `make bench`."""

import os

# Every library reads these as it loads, and all get one thread.
for _name in ("HYDRO", "OMP", "OPENBLAS", "MKL", "NUMBA"):
    os.environ[f"{_name}_NUM_THREADS"] = "1"
