"""Running a computation: its options, the machine, tasks, the cache and machine code."""
