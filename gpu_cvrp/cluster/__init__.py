"""Several GPUs and machines, on Dask. `distributed` is an optional extra."""
