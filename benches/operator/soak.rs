//! Applications come, scale, complete and expire. What the operator holds must not grow with how many there were.

use std::time::{Duration, Instant};

use jiff::Timestamp;
use serde_json::json;

use crate::Bench;
use crate::api::{dynamic, until};
use crate::process::Process;

const AT_ONCE: usize = 20;
/// The most by which the last third may exceed the second. The first is the warm-up.
const TOLERANCE: f64 = 1.1;
/// The pool of connections to the API server follows the bursts of the last 90 s, so its peaks are not level. It is
/// held to twice what can be in use at once: 49 requests and 8 watches.
const MOST_CONNECTIONS: f64 = 114.0;
const CONNECTIONS: &str = "connections to the API server";
const COLUMNS: [&str; 4] = ["memory in MiB", CONNECTIONS, "other descriptors", "metric series"];

pub async fn run(bench: &mut Bench, minutes: u64) {
    let namespace = &bench.api.namespace("soak").await;
    let operator = Process::operator(&[namespace], "info");
    operator.serving().await;
    bench.stand_ins.start_pods(namespace, &["driver", "executor"]);
    let (end, shared) = (Instant::now() + Duration::from_secs(60 * minutes), &*bench);
    let lanes = (0..AT_ONCE).map(|lane| async move {
        let mut lived = 0;
        while Instant::now() < end {
            live(shared, namespace, lane + lived * AT_ONCE).await;
            lived += 1;
        }
        lived
    });
    let port = kube::Config::infer().await.expect("a cluster").cluster_url.port_u16().unwrap_or(443);
    let sampling = async {
        let mut samples = Vec::new();
        while Instant::now() < end {
            tokio::time::sleep(Duration::from_secs(5)).await;
            let (connections, others) = operator.descriptors(port);
            samples.push([operator.resident_mib(), connections as f64, others as f64, operator.series().len() as f64]);
        }
        samples
    };
    let (lived, samples) = tokio::join!(futures::future::join_all(lanes), sampling);
    let lived: usize = lived.into_iter().sum();
    let mut flat = true;
    for (column, what) in COLUMNS.into_iter().enumerate() {
        let peak = |third: &[[f64; 4]]| third.iter().map(|sample| sample[column]).fold(0.0, f64::max);
        let peaks: Vec<f64> = samples.chunks(samples.len().div_ceil(3)).map(peak).collect();
        let beside = format!("{:.1} in the first third, {:.1} in the second", peaks[0], peaks[1]);
        bench.table.add(
            format!("Soak of {minutes} minutes and {lived} applications: {what}"),
            format!("{:.1}", peaks[2]),
            beside,
        );
        flat &= peaks[2] <= if what == CONNECTIONS { MOST_CONNECTIONS } else { TOLERANCE * peaks[1] };
    }
    assert!(flat, "something grew during the soak");
}

async fn live(bench: &Bench, namespace: &str, n: usize) {
    let (name, mut changes) = (format!("app-{n}"), dynamic(3));
    changes["timeToLiveSeconds"] = 5.into();
    changes["sparkConf"] = json!({"spark.dynamicAllocation.executorIdleTimeout": "3s"});
    bench.api.submit(namespace, n..n + 1, &changes).await;
    let driver = bench.stand_ins.linked(namespace, &name).await;
    driver.set_backlog(3, Timestamp::now());
    until("a scale-up", || (driver.executors() == 3).then_some(())).await;
    // Every other one ends with its executors still there.
    if n.is_multiple_of(2) {
        driver.set_backlog(0, Timestamp::now());
        until("a scale-down", || (driver.executors() == 0).then_some(())).await;
    }
    tokio::time::sleep(Duration::from_millis(fastrand::u64(..10_000))).await;
    bench.stand_ins.finish(namespace, &name).await;
}
