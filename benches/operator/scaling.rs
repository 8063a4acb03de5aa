//! Scale-ups: how soon and how fast executors are created, alone and beside other work.

use std::time::{Duration, Instant};

use jiff::{SignedDuration, Timestamp};
use serde_json::{Value, json};

use crate::Bench;
use crate::api::{applications, dynamic, executors, until};
use crate::bare::Bare;
use crate::process::Process;
use crate::table::{millis, percentile, share};

const SAMPLES: usize = 100;
const BURST: usize = 500;
const ROUNDS: usize = 5;
const GIANT: usize = 2000;
/// The default of `spark.dynamicAllocation.schedulerBacklogTimeout`.
const BACKLOG_TIMEOUT: SignedDuration = SignedDuration::from_secs(1);

pub async fn run(bench: &mut Bench, flood: usize) {
    burst(bench).await;
    let (scaled, busy) = (bench.api.namespace("scaled").await, bench.api.namespace("busy").await);
    let operator = Process::operator(&[&scaled, &busy], "debug");
    bench.stand_ins.start_pods(&scaled, &["driver"]);
    bench.api.submit(&scaled, 0..3 * SAMPLES, &dynamic(1)).await;
    bench.stand_ins.linked(&scaled, &format!("app-{}", 3 * SAMPLES - 1)).await;
    operator.settle().await;

    let times = reactions(bench, &operator, &scaled, 0).await;
    report(bench, "idle".into(), times);
    let ((), times) =
        tokio::join!(bench.api.submit(&busy, 0..flood, &Value::Null), reactions(bench, &operator, &scaled, 1));
    report(bench, format!("while {flood} others launch"), times);
    operator.settle().await;

    bench.stand_ins.start_pods(&busy, &["driver"]);
    bench.api.submit(&busy, flood..flood + 1, &json!({"executor": executors(GIANT)})).await;
    let times = reactions(bench, &operator, &scaled, 2).await;
    report(bench, format!("while another gets {GIANT} executors"), times);
    bench.stand_ins.appeared(&busy, "executor", GIANT).await;
}

fn report(bench: &mut Bench, when: String, mut times: Vec<Duration>) {
    let beside = format!("median {}", millis(percentile(&mut times, 50)));
    bench.table.add(
        format!("Backlog deadline to create request, p99, {when}"),
        millis(percentile(&mut times, 99)),
        beside,
    );
}

/// Gives each driver of one batch a backlog, and times the operator's request from that backlog's deadline.
async fn reactions(bench: &Bench, operator: &Process, namespace: &str, batch: usize) -> Vec<Duration> {
    let mut deadlines = Vec::new();
    for name in (batch * SAMPLES..(batch + 1) * SAMPLES).map(|n| format!("app-{n}")) {
        let (driver, now) = (bench.stand_ins.linked(namespace, &name).await, Timestamp::now());
        driver.set_backlog(1, now);
        deadlines.push((format!("{namespace}/{name}"), now + BACKLOG_TIMEOUT));
        tokio::time::sleep(Duration::from_millis(50)).await;
    }
    let mut times = Vec::new();
    for (application, deadline) in deadlines {
        let sent = until("an executor's create", || operator.first_executor(&application)).await;
        times.push(sent.duration_since(deadline).unsigned_abs());
    }
    times
}

async fn burst(bench: &mut Bench) {
    let (bare, mut times, mut shares, mut writes) = (Bare::new(), Vec::new(), Vec::new(), 0.0_f64);
    let mut before = bare.executors(bench, BURST).await;
    for _ in 0..ROUNDS {
        let (time, each) = grow(bench).await;
        let after = bare.executors(bench, BURST).await;
        shares.push(100.0 * ((before + after) / 2).div_duration_f64(time));
        times.push(time);
        (before, writes) = (after, writes.max(each));
    }
    let beside = format!("{} of the bare client's rate; {writes:.2} writes each", share(shares));
    let time = format!("{:.2} s", percentile(&mut times, 50).as_secs_f64());
    bench.table.add(format!("{BURST} more executor pods, median of {ROUNDS}"), time, beside);
}

/// The time from a resize to its last pod, and the writes for each pod.
async fn grow(bench: &Bench) -> (Duration, f64) {
    let namespace = bench.api.namespace("burst").await;
    let operator = Process::operator(&[&namespace], "info");
    bench.stand_ins.start_pods(&namespace, &["driver"]);
    bench.api.submit(&namespace, 0..1, &json!({"executor": executors(1)})).await;
    bench.stand_ins.appeared(&namespace, "executor", 1).await;
    operator.settle().await;
    let (start, writes) = (Instant::now(), operator.writes());
    let resize = json!({"spec": {"executor": {"instances": BURST + 1}}});
    bench.api.patch(&format!("{}/app-0", applications(&namespace)), &resize).await;
    let time = bench.stand_ins.appeared(&namespace, "executor", BURST + 1).await - start;
    operator.settle().await;
    (time, (operator.writes() - writes) / BURST as f64)
}
