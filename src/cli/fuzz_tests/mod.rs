//! One fuzz target for each parser, run by `make fuzz`. They are here because only `cli` may import every module.

mod mutator;

use clap::Parser;
use jiff::Timestamp;

use self::mutator::fuzz;
use super::{
    Cli, Command,
    input::{Findings, Input},
    submit,
};
use crate::{
    conf::{Millicores, Quantity, SizeUnit, TimeUnit, decode_text, properties, units},
    job::{Defaults, Job, Policy, ResourceRequest},
    link::{Key, Session, standin::Standin},
    pods, replay,
};

const NOW: Timestamp = Timestamp::constant(1_800_000_000, 0);

const MANIFEST: &str = r#"
apiVersion: sparkoperator.k8s.io/v1beta2
kind: SparkApplication
metadata: {name: pi, labels: {team: a}}
spec:
  type: Python
  sparkVersion: "4.0.1"
  image: spark:4.0.1
  mainApplicationFile: local:///pi.py
  memoryOverheadFactor: "0.3"
  startDeadlineSeconds: 60
  oomRecovery: {maxMemory: 9g, factor: 2}
  dynamicAllocation: {enabled: true, minExecutors: 1, maxExecutors: 3, shuffleTrackingTimeout: 10}
  sparkConf:
    spark.my.size: "2"
    spark.driver.memory: ${spark.my.size}g
    spark.task.cpus: "1"
    spark.ui.port: "4041"
    spark.memory.fraction: "0.5"
    spark.memory.offHeap.enabled: "true"
    spark.memory.offHeap.size: 1.5Gi
    spark.yarn.executor.memoryOverhead: "512"
    spark.dynamicAllocation.executorIdleTimeout: 2min
    spark.executor.resource.gpu.amount: "1"
    spark.executor.resource.gpu.vendor: nvidia.com
  driver: {cores: 1, coreLimit: 1200m, javaOptions: -Da="b c"}
  executor:
    cores: 2
    memory: 2g
    memoryLimit: 8Gi
    template: {spec: {containers: [{name: spark, env: [{name: A, value: "1"}]}]}}
---
apiVersion: firesteel.dev/v1alpha1
kind: SparkProfile
metadata: {name: small}
spec:
  selector: {matchLabels: {team: a}}
  limits: {maxExecutorMemory: 16g, maxExecutorCores: 4, maxExecutors: 9, allowedImages: ["spark:*"]}
"#;

fn jobs(manifests: &str) -> Vec<Job> {
    let mut input = Input::read(&[], None);
    input.add_text("fuzz.yaml", manifests);
    let resolve = |workload| input.resolve(workload, &Defaults::default(), &mut Findings::default());
    input.workloads.iter().filter_map(resolve).collect()
}

#[test]
#[ignore = "runs for a set time: make fuzz"]
fn fuzz_units() {
    fuzz(&["4g", "1.5Gi", " -12 MiB", "25ms", "1y", "0.5min", "7"], |input| {
        let text = String::from_utf8_lossy(input);
        let (size, time) = (SizeUnit::Kibibyte, TimeUnit::Millisecond);
        if let Ok(Some(respelt)) = units::respell_size(&text, size) {
            assert_eq!(units::parse_size(&respelt, size), units::parse_size(&text, size));
        }
        if let Ok(Some(respelt)) = units::respell_duration(&text, time) {
            let read = |text| units::parse_duration(text, time).map(|duration| duration.as_micros());
            assert_eq!(read(&respelt), read(&text));
        }
        let _ = (units::parse_number(&text), units::parse_count(&text), units::parse_flag(&text));
        let duration = units::parse_duration(&text, time).map(|duration| TimeUnit::Minute.truncate(duration));
        units::parse_size(&text, size).is_ok() || duration.is_ok()
    });
}

#[test]
#[ignore = "runs for a set time: make fuzz"]
fn fuzz_quantities() {
    fuzz(&["2", "500m", "1.5Gi", "12e-3", "+.5E", "3n"], |input| {
        let Ok(quantity) = Quantity::parse(&String::from_utf8_lossy(input)) else { return false };
        assert!(quantity.mebibytes().bytes() <= quantity.units());
        assert_eq!(Millicores::parse(&quantity.millicores().to_string()), Ok(quantity.millicores()));
        true
    });
}

#[test]
#[ignore = "runs for a set time: make fuzz"]
fn fuzz_properties() {
    let file = "# note\r\nspark.a = b,\\\n  c\nspark\\ d:\\u00e9\\uD83D\\uDD25\\n\n";
    let wide: Vec<u8> = file.encode_utf16().flat_map(u16::to_le_bytes).collect();
    fuzz(&[file.as_bytes(), &wide], |input| {
        let read = |text: &str| {
            let properties = properties::read(text, "f").ok()?;
            Some(properties.into_iter().map(|property| (property.key, property.value)).collect::<Vec<_>>())
        };
        let Some(pairs) = decode_text(input).ok().and_then(|text| read(&text)) else { return false };
        assert_eq!(read(&properties::write(pairs.clone())), Some(pairs));
        true
    });
}

#[test]
#[ignore = "runs for a set time: make fuzz"]
fn fuzz_manifests() {
    fuzz(&[MANIFEST], |input| {
        let jobs = jobs(&decode_text(input).unwrap_or_default());
        for job in &jobs {
            assert!(job.allocation.min <= job.allocation.initial && job.allocation.initial <= job.allocation.max);
            job.executor.memory.regions(&job.settings);
            // A preview holds every initial executor.
            if job.allocation.initial < 10 {
                pods::preview(job, &pods::Options::default());
            }
        }
        !jobs.is_empty()
    });
}

#[test]
#[ignore = "runs for a set time: make fuzz"]
fn fuzz_flags() {
    let line = "--master\nk8s:cluster\n--deploy-mode\ncluster\n--name\nMy job\n--class\nPi\n--driver-memory\n2g\n\
                --executor-cores=2\n--num-executors\n3\n--total-executor-cores\n8\n--jars\ns3a:a.jar,s3a:b.jar#c\n\
                --conf\nspark.kubernetes.container.image=spark:4.0.1\n-c\nspark.executor.memory=1.5Gi\n\
                --packages\ng:a:1\n--queue\nq\nlocal:pi.jar\n--input\n10";
    fuzz(&[line], |input| {
        // Flags name files to read. Without slashes, they cannot name one outside the working directory.
        let text = String::from_utf8_lossy(input).replace('/', "_");
        let parsed = Cli::try_parse_from(["firesteel", "submit"].into_iter().chain(text.split('\n')));
        let Ok(Cli { command: Command::Submit(flags) }) = parsed else { return false };
        let environment = Default::default();
        let settings = submit::layers::merge(&flags, &environment, &mut Vec::new());
        settings.and_then(|settings| submit::manifest::build(&flags, &settings, &environment, "")).is_ok()
    });
}

#[test]
#[ignore = "runs for a set time: make fuzz"]
fn fuzz_event_logs() {
    let events = include_bytes!("events.jsonl");
    let mut gzip = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::none());
    std::io::Write::write_all(&mut gzip, events).unwrap();
    fuzz(&[events.to_vec(), gzip.finish().unwrap()], |input| {
        let Some(recording) = replay::read_bytes(input) else { return false };
        let _ = (
            recording.timeline(),
            recording.executor_time(),
            replay::simulate(&recording, replay::Executors::Recorded),
        );
        for policy in [Policy::Spark, Policy::Adaptive] {
            let _ = replay::Trial::run(
                &recording,
                &replay::Overrides { policy, ..Default::default() },
                recording.start_delay(),
            );
        }
        recording.tasks > 0
    });
}

fn link_key() -> Key {
    Key::derive(b"operator", "uid", "submission")
}

#[test]
#[ignore = "runs for a set time: make fuzz"]
fn fuzz_link_frames() {
    fuzz(&[include_bytes!("../../link/fixtures/v1-reports.txt")], |input| {
        let (mut session, _) = Session::open(link_key(), [1; 32]);
        input.chunks(1 + input.len() % 1_500).all(|bytes| session.receive(bytes, NOW).is_ok())
    });
}

/// What a driver that holds the key can say, through to the job and the executors that it asks for.
#[test]
#[ignore = "runs for a set time: make fuzz"]
fn fuzz_link_reports() {
    let job = jobs(MANIFEST).remove(0);
    fuzz(&[include_str!("reports.jsonl")], |input| {
        let (mut session, greeting) = Session::open(link_key(), [1; 32]);
        let mut standin = Standin::new(link_key(), [2; 32]);
        standin.receive(&greeting).unwrap();
        session.receive(&standin.report(&Default::default(), NOW), NOW).unwrap();
        let accepted = input.split(|&byte| byte == b'\n').filter(|line| !line.is_empty()).all(|line| {
            serde_json::from_slice(line).is_ok_and(|report| session.receive(&standin.forge(&report), NOW).is_ok())
        });
        if let Some((driver, Ok(asked))) = session.driver().map(|driver| (driver, job.with_report(&driver.conf))) {
            let requests = driver.profiles.values().cloned().chain([ResourceRequest::default()]);
            for role in requests.filter_map(|request| asked.executor_for(&request).ok()) {
                assert!(
                    role.memory.pod.0 <= 8 << 10 && role.cpu_request.0 <= 4_000 && role.image == job.executor.image
                );
            }
            assert!(asked.allocation.max <= 3);
        }
        accepted
    });
}
