"""The project's own studies, one folder each. `hedgerow new-study NAME` adds one."""
