//! What people are shown about an application: a diagnosis, its settings, a report, its cost, and the web pages.
//!
//! Each view is a function from data that the caller has already fetched to text, JSON or HTML. Nothing here does I/O,
//! so the command line and a server can share it. Users' text is treated as text: secrets are redacted, control
//! characters are removed for terminals, and HTML is built with `maud`, which escapes every value.

mod application_view;
pub mod diagnosis;
pub mod explain;
pub mod facts;
pub mod format;
pub mod pages;
pub mod report;
pub mod request_view;
mod schedule_preview;
mod schedule_view;
mod startup;
pub(crate) mod tuning;
pub mod usage;

pub use application_view::ApplicationView;
pub use schedule_preview::Preview;
pub use schedule_view::ScheduleView;
