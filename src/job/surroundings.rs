//! All that lies outside the spec.
