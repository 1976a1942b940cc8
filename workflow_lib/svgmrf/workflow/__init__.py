"""What the Snakefile, its scripts and the launcher share."""

import os

# Some cluster file systems have no locks, and HDF5 would refuse to open a file there. No two jobs write one.
os.environ.setdefault("HDF5_USE_FILE_LOCKING", "FALSE")
