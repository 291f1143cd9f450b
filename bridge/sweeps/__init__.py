"""Many points at once: `planning` groups them into jobs, and `execution` runs those here, in workers or on a cluster.

The rest writes what comes of them: the ``--csv`` file, plots, and values by state.
"""
