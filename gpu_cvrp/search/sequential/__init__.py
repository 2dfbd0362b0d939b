"""Steps that are sequential by nature. They are Numba on the host, whatever the back end."""
