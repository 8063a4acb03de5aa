//! The messages between operator and driver.
