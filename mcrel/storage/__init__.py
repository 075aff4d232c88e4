"""Runs that outlive a process: result files, checkpoints, shards and their merging."""
