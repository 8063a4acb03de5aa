//! The tests that need the binary, a JVM or Go. They share one crate, since each test binary costs a link.

mod advice;
mod endless_files;
mod event_logs;
mod explain;
mod oracle_allocation;
mod oracle_cron;
mod oracle_link;
mod oracle_parsers;
mod oracle_pods;
