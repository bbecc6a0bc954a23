def checked_options(o, f): return o
