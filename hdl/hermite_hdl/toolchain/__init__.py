"""Outside programs, the cache of their builds, and the templates of their input files."""
