//! A spec and its layers become a `Job` that cannot be invalid, or a list of every fault.
