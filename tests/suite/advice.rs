//! What `tune`, `replay` and `report` say of made-up event logs whose right figures are known.

use std::path::Path;
use std::process::Command;

use serde_json::{Value, json};

const START: i64 = 1_790_000_000_000;

/// Writes the log of a run on Kubernetes whose executors have one core, and whose jobs have one stage.
struct Log {
    events: Vec<Value>,
    /// In seconds from the start.
    now: i64,
    executors: i64,
    jobs: i64,
    tasks: i64,
}

impl Log {
    fn new(mut conf: Value) -> Self {
        conf["spark.master"] = "k8s://https://kubernetes.default.svc".into();
        let events = vec![
            json!({"Event": "SparkListenerLogStart", "Spark Version": "4.0.1"}),
            json!({"Event": "SparkListenerEnvironmentUpdate", "Spark Properties": conf}),
            json!({"Event": "SparkListenerApplicationStart", "App Name": "job", "Timestamp": START}),
        ];
        Self { events, now: 0, executors: 0, jobs: 0, tasks: 0 }
    }

    /// Two executors, which come after 20 s.
    fn fixed() -> Self {
        Self::new(json!({"spark.executor.instances": "2"})).pause(20).executor(0).executor(0)
    }

    fn time(&self, later: i64) -> i64 {
        START + 1000 * (self.now + later)
    }

    fn pause(mut self, seconds: i64) -> Self {
        self.now += seconds;
        self
    }

    /// Adds one that registers that many seconds from now.
    fn executor(mut self, later: i64) -> Self {
        self.executors += 1;
        self.events.push(json!({"Event": "SparkListenerExecutorAdded", "Timestamp": self.time(later),
            "Executor ID": self.executors.to_string(), "Executor Info": {"Total Cores": 1}}));
        self
    }

    /// Tasks of 10 s, which wait that many seconds and then run in turn on the first `width` executors.
    fn job(mut self, tasks: i64, width: i64, wait: i64) -> Self {
        let id = self.jobs;
        let mut stage = json!({"Stage ID": id, "Number of Tasks": tasks, "Submission Time": self.time(0)});
        self.events.push(json!({"Event": "SparkListenerJobStart", "Job ID": id, "Submission Time": self.time(0),
            "Stage Infos": [stage]}));
        self.events.push(json!({"Event": "SparkListenerStageSubmitted", "Stage Info": stage}));
        for index in 0..tasks {
            let launch = wait + index / width * 10;
            let info = json!({"Task ID": self.tasks + index, "Index": index, "Launch Time": self.time(launch),
                "Finish Time": self.time(launch + 10), "Executor ID": (1 + index % width).to_string()});
            self.events.push(json!({"Event": "SparkListenerTaskEnd", "Stage ID": id, "Task Info": info,
                "Task End Reason": {"Reason": "Success"}}));
        }
        self.now += wait + (tasks + width - 1) / width * 10;
        self.jobs += 1;
        self.tasks += tasks;
        stage["Completion Time"] = self.time(0).into();
        self.events.push(json!({"Event": "SparkListenerStageCompleted", "Stage Info": stage}));
        self.events.push(json!({"Event": "SparkListenerJobEnd", "Job ID": id, "Completion Time": self.time(0)}));
        self
    }

    fn lines(&self) -> Vec<String> {
        let end = json!({"Event": "SparkListenerApplicationEnd", "Timestamp": self.time(0)});
        self.events.iter().chain([&end]).map(|event| format!("{event}\n")).collect()
    }

    fn answers(&self) -> Answers {
        Answers::of_text(&self.lines().concat())
    }
}

struct Answers {
    tune: Value,
    replay: Value,
    report: String,
}

impl Answers {
    fn of(log: &Path) -> Self {
        let run = |arguments: &[&str]| {
            let output = Command::new(env!("CARGO_BIN_EXE_firesteel")).args(arguments).arg(log).output().unwrap();
            assert!(output.status.success(), "{arguments:?}: {}", String::from_utf8_lossy(&output.stderr));
            String::from_utf8(output.stdout).unwrap()
        };
        let [tune, replay] = ["tune", "replay"].map(|it| serde_json::from_str(&run(&[it, "-o", "json"])).unwrap());
        Self { tune, replay, report: run(&["report"]) }
    }

    fn of_text(text: &str) -> Self {
        let file = tempfile::NamedTempFile::new().unwrap();
        std::fs::write(&file, text).unwrap();
        Self::of(file.path())
    }

    #[track_caller]
    fn assert_no_advice(&self) {
        assert_eq!((&self.tune["conf"], &self.tune["saving"]), (&json!({}), &json!(0.0)), "{:#}", self.tune);
        assert!(self.report.contains("No recommendations") && !self.report.contains("fewer"), "{}", self.report);
    }

    #[track_caller]
    fn assert_unreliable(&self, why: &str) {
        self.assert_no_advice();
        for answer in [&self.tune, &self.replay] {
            assert!(answer["reliable"] == false && answer["warnings"].to_string().contains(why), "{answer:#}");
        }
        assert!(self.report.contains(why) && self.report.contains("No advice is given"), "{}", self.report);
    }
}

#[test]
fn fixed_executors_that_are_never_idle_are_the_baseline_and_leave_nothing_to_gain() {
    let answers = Log::fixed().job(20, 2, 0).answers();

    for baseline in [&answers.tune["baseline"], &answers.replay["baseline"], &answers.replay["recorded"]] {
        assert_eq!((&baseline["podSeconds"], &baseline["runSeconds"]), (&json!(240.0), &json!(120.0)));
    }
    answers.assert_no_advice();
    assert!(answers.tune["reliable"] == true && answers.report.contains("Nothing is to be gained"));
}

#[test]
fn fixed_executors_that_are_mostly_idle_get_advice_that_is_measured_against_them() {
    let tune = Log::fixed().job(4, 2, 0).pause(200).answers().tune;

    // Both executors start, work for 20 s, and go after the shortest idle timeout.
    assert_eq!((&tune["baseline"]["podSeconds"], &tune["podSeconds"]), (&json!(480.0), &json!(82.0)), "{tune:#}");
}

#[test]
fn a_policy_that_replays_as_the_runs_own_does_is_not_advised() {
    // The executor stayed for longer than any policy keeps it, so each replay is cheaper than the recording.
    let conf = json!({"spark.dynamicAllocation.enabled": "true", "spark.dynamicAllocation.maxExecutors": "1",
        "spark.dynamicAllocation.executorIdleTimeout": "5s"});
    let answers = Log::new(conf).executor(6).job(1, 1, 6).pause(20).answers();

    assert_eq!(answers.replay["trials"][0]["podSeconds"], answers.replay["trials"][1]["podSeconds"]);
    assert!(answers.report.contains("No recommendations"), "{}", answers.report);
}

#[test]
fn the_wait_of_an_early_executor_costs_pod_seconds_but_is_not_a_start() {
    let conf = json!({"spark.dynamicAllocation.enabled": "true", "spark.dynamicAllocation.maxExecutors": "2",
        "spark.firesteel.fastStart": "true"});
    // The first is wanted after 31 s and joins within 1 s. The second is asked for after 32 s, and takes 7 s.
    let answers = Log::new(conf).pause(30).executor(2).executor(9).job(2, 1, 2).answers();

    assert_eq!(answers.replay["startDelaySeconds"], 7.0);
    let own = &answers.replay["baseline"];
    assert_eq!((&own["runSeconds"], &own["podSeconds"]), (&json!(49.0), &json!(49.0 + 17.0)), "{own:#}");
}

#[test]
fn a_rolling_log_that_lacks_a_file_says_which_and_gives_no_advice() {
    let lines = Log::fixed().job(2, 2, 0).job(2, 2, 0).job(2, 2, 0).pause(100).lines();
    for missing in [1, 2] {
        let directory = tempfile::tempdir().unwrap();
        for (number, part) in (1..).zip([&lines[..11], &lines[11..17], &lines[17..]]) {
            if number != missing {
                std::fs::write(directory.path().join(format!("events_{number}_app")), part.concat()).unwrap();
            }
        }
        Answers::of(directory.path()).assert_unreliable(&format!("lacks its rolled file events_{missing}_"));
    }
}

#[test]
fn a_log_that_lacks_events_says_which_and_gives_no_advice_and_no_idle_share() {
    let lines = Log::fixed().job(2, 2, 0).job(16, 2, 0).job(2, 2, 0).pause(1000).lines();
    for (dropped, why) in [
        (15..20, "stage 1 had 16 tasks, but the log has only 11"),
        (11..31, "the log lacks job 1"),
        (11..12, "the end of job 1, but not its start"),
        (4..5, "but not its addition"),
        (2..3, "the log lacks the application"),
        (20..lines.len(), "the log stops while job 1 runs"),
    ] {
        let answers = Answers::of_text(&[&lines[..dropped.start], &lines[dropped.end..]].concat().concat());
        answers.assert_unreliable(why);
        assert!(answers.report.contains("<dt>Idle share</dt><dd>unknown</dd>"), "{why}");
    }
}

#[test]
fn a_replay_that_misses_its_recording_says_so_and_gives_no_advice() {
    // One executor ran every task, as when it holds the input. A replay spreads them over both.
    let answers = Log::fixed().job(8, 1, 0).pause(100).answers();

    answers.assert_unreliable("it takes 160 s, and the run took 200 s");
    assert_eq!(answers.tune["baseline"]["runSeconds"], 200.0);
}
