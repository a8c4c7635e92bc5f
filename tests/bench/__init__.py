"""`make bench`: the server beside its peers, under wrk. See docs/performance.md."""
