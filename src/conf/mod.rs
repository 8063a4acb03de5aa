//! Spark's settings: units, properties files, the table of known keys, and layers with provenance.
