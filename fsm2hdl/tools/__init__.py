"""Outside programs, scratch folders and caches."""
