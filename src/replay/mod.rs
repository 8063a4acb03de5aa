//! Event logs, run through the real allocation code.
