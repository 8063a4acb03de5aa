//! The shell around the decisions: watches, caches, writes, connections, the lease and metrics.
