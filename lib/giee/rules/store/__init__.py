"""What a build keeps on disk: the records that tell whether a result is stale, and the locks."""
