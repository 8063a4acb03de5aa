//! The commands that need no cluster, from the start of the process to its end.

use std::process::{Command, Stdio};
use std::time::Instant;

use crate::process::FIRESTEEL;
use crate::table::{Table, millis, percentile};

const SAMPLES: usize = 50;

pub fn run(table: &mut Table) {
    let median = |arguments: &[&str]| {
        let once = |_| {
            let start = Instant::now();
            assert!(
                Command::new(FIRESTEEL).args(arguments).stdout(Stdio::null()).status().expect("firesteel").success()
            );
            start.elapsed()
        };
        percentile(&mut (0..SAMPLES).map(once).collect::<Vec<_>>(), 50)
    };
    let floor = median(&["--version"]);
    for command in ["render", "explain"] {
        let time = median(&[command, "-f", concat!(env!("CARGO_MANIFEST_DIR"), "/examples/pi.yaml")]);
        let beside = format!("{:.1} times `--version`", time.div_duration_f64(floor));
        table.add(format!("`{command} -f`, median of {SAMPLES}"), millis(time), beside);
    }
}
