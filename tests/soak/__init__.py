"""`make soak`: races and crashes on two real servers. `docs/faults.md` has the method."""
