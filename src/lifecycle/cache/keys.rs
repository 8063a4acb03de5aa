//! The annotations, labels and finalizer that the operator reads and writes on other objects.

/// Keeps a driver's pod until the application's status records it. Without it, a new leader could not tell a driver
/// that was never created from one that ran and was deleted.
pub const FINALIZER: &str = "firesteel.dev/unrecorded";
/// On a driver and its objects, the tag of the attempt that they were built for.
pub const TAG: &str = "firesteel.dev/tag";
/// On a driver, the digest of the spec that it was built from.
pub const SPEC_DIGEST: &str = "firesteel.dev/spec-digest";
/// On a driver, the profiles and defaults that it was built from, as JSON with only harmless values.
pub const LAYERS: &str = "firesteel.dev/layers";
/// On a driver, the values that [`LAYERS`] leaves out, sealed.
pub(crate) const HIDDEN_LAYERS: &str = "firesteel.dev/hidden-layers";
/// On a driver, the digest of the executors' hidden values that its Secret holds.
pub(crate) const EXECUTOR_VALUES: &str = "firesteel.dev/executor-values";
/// On an application, the generation that `firesteel kill` asked to end.
pub const KILL: &str = "firesteel.dev/kill";
/// `<uid>/<generation>` of the object that [`KILL`] was written for, so that a copy of it is not killed too.
pub(crate) const KILL_TARGET: &str = "firesteel.dev/kill-target";
/// With the object's own UID as its value, lets a restored application run.
pub(crate) const RUN_RESTORED: &str = "firesteel.dev/run-restored";
/// On a driver, the generation of the spec that it was built from.
pub(crate) const GENERATION: &str = "firesteel.dev/generation";
/// On a driver under a quota, what admission charges for it and for an executor.
pub(crate) const CHARGES: &str = "firesteel.dev/charges";
/// Velero puts these labels on whatever it restores.
pub(crate) const RESTORE_LABELS: [&str; 2] = ["velero.io/restore-name", "velero.io/backup-name"];
/// Velero leaves objects with this label out of a backup. A restored driver's pod would run its job again.
pub(crate) const NO_BACKUP_LABEL: &str = "velero.io/exclude-from-backup";
/// On an application, any text. Each new value runs the application again.
pub(crate) const RERUN: &str = "firesteel.dev/rerun";
/// The value of [`RERUN`] whose run [`KILL`] was written for, since a rerun has no generation of its own.
pub(crate) const KILL_RERUN: &str = "firesteel.dev/kill-rerun";
/// On a schedule, the start of the keys of the annotations that ask for runs.
pub(crate) const RUN_REQUEST: &str = "run.firesteel.dev/";
/// How many of those a schedule's status holds, finished ones included.
pub(crate) const MOST_RUN_REQUESTS: usize = 500;
/// On a schedule's run, the time of its slot.
pub(crate) const SCHEDULED_TIME: &str = "firesteel.dev/scheduled-time";
/// On a driver, the spec that it was built from, as `resolve::sealed_spec` writes it.
pub(crate) const SPEC: &str = "firesteel.dev/spec";
/// On a Connect server, any text. Each new value wakes it if it sleeps.
pub(crate) const WAKE: &str = "firesteel.dev/wake";
/// On an application, any text. The application is deleted once the value stops changing.
pub(crate) const HEARTBEAT: &str = "firesteel.dev/heartbeat";
