//! The link, against its stand-in and against what this release's plugin sent.
