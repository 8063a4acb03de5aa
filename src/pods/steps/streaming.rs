//! Gives a stream's driver the time to commit its batch when it is stopped.

use crate::api::TextMap;
use crate::job::pod::{RoleView, Template};
use crate::pods::builder::PodBuilder;
use crate::pods::context::BuildContext;

/// What the kubelet gives a pod that asks for nothing else.
const USUAL_GRACE_SECONDS: i64 = 30;
/// The usual grace period is shorter than many batches.
const GRACE_SECONDS: i64 = 120;
/// The part of the grace period that is left for Spark's own shutdown.
const SHUTDOWN_SECONDS: i64 = 5;

fn chosen_grace_seconds(cx: BuildContext<'_>) -> Option<i64> {
    let view = RoleView::driver(cx.job);
    let in_template = || Template::of(view).ok()?.spec.termination_grace_period_seconds;
    view.spec().termination_grace_period_seconds.or_else(in_template)
}

fn grace_seconds(cx: BuildContext<'_>) -> i64 {
    chosen_grace_seconds(cx).unwrap_or(GRACE_SECONDS)
}

pub fn prepare(builder: &mut PodBuilder, cx: BuildContext<'_>) {
    if cx.job.streaming.stop_after_batch {
        builder.spec.termination_grace_period_seconds = Some(grace_seconds(cx));
    }
}

/// What the plugin is told.
pub fn configure(conf: &mut TextMap, cx: BuildContext<'_>) {
    let streaming = cx.job.streaming;
    if streaming.stop_after_batch {
        let wait = grace_seconds(cx).saturating_sub(SHUTDOWN_SECONDS).clamp(1, i32::MAX.into());
        conf.insert("spark.firesteel.plugin.stopWaitSeconds".into(), wait.to_string());
        let stall = streaming.stall_timeout.map(|timeout| timeout.as_secs().to_string());
        conf.extend(stall.map(|seconds| ("spark.firesteel.plugin.stallSeconds".into(), seconds)));
    }
    // A driver that runs no query does not get to use the longer grace period.
    if streaming.is_default && chosen_grace_seconds(cx).is_none() {
        conf.insert("spark.firesteel.plugin.haltSeconds".into(), USUAL_GRACE_SECONDS.to_string());
    }
}
