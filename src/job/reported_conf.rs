//! The `code` layer: what a driver's effective conf shows that the application set itself.
//!
//! A driver runs users' code, so its report is a request. It may size executors and set their environment, class path
//! and JVM options. It never chooses an image, a volume, a Secret, a service account or a security context.

use std::collections::BTreeMap;

use super::{
    AllocationSettings, Job, Manager, Role, RoleName,
    allocation::{INITIAL, INSTANCES, MAX, MIN, POLICY},
    event_log::EVENT_LOG_PROBLEM,
    fast_start::START_OPTIONS,
    limits::matches,
    memory::SHARED_FACTOR,
    pod::{PodSettings, ignored_keys},
    resolve::at_most,
};
use crate::api::ExecutorStart;
use crate::conf::{Fault, Faults, Layer, REDACTED, Settings, known, limits};

const ORIGIN: &str = "SparkConf in the application";
const EXECUTOR_OPTIONS: &str = "spark.executor.extraJavaOptions";
pub(super) const MASTER: &str = "spark.master";

/// Keys that Spark, its image or the operator write or rewrite between the job's settings and a running SparkContext.
const WRITTEN_AT_START: &[&str] = &[
    "spark.app.attempt.id",
    "spark.app.id",
    "spark.app.initial.*",
    "spark.app.startTime",
    "spark.app.submitTime",
    "spark.archives",
    "spark.authenticate.secret*",
    "spark.connect.authenticate.token",
    "spark.connect.grpc.binding.*",
    "spark.driver.bindAddress",
    "spark.driver.blockManager.port",
    "spark.driver.host",
    "spark.driver.port",
    "spark.executor.id",
    "spark.executorEnv.SPARK_DRIVER_POD_IP",
    "spark.files",
    "spark.firesteel.driverLogUrl",
    "spark.firesteel.plugin.*",
    "spark.hadoop.fs.s3a.vectored.read.*",
    "spark.hadoop.yarn.resourcemanager.principal",
    "spark.jars",
    "spark.jars.ivy",
    "spark.kerberos.keytab",
    "spark.kubernetes.allocation.pods.allocator",
    "spark.kubernetes.driver.pod.name",
    "spark.kubernetes.executor.hadoopConfigMapName",
    "spark.kubernetes.executor.podNamePrefix",
    "spark.kubernetes.namespace",
    "spark.kubernetes.resource.type",
    "spark.kubernetes.submitInDriver",
    "spark.metrics.conf",
    "spark.metrics.namespace",
    "spark.plugins.defaultList",
    "spark.repl.class.*",
    "spark.repl.local.jars",
    "spark.sql.artifact.isolation.*",
    "spark.submit.deployMode",
    "spark.submit.pyFiles",
    "spark.ui.proxyBase",
    "spark.ui.proxyRedirectUri",
    "spark.yarn.isPython",
    "spark.yarn.keytab",
    "spark.yarn.principal",
];

/// Values that appear in a report without anyone having asked for them, when the key is otherwise unset.
const IMPLIED: [(&str, &str); 6] = [
    ("spark.authenticate", "true"),
    // The first release gave this to the drivers that it started.
    ("spark.eventLog.overwrite", "true"),
    ("spark.rdd.compress", "True"),
    ("spark.serializer.objectStreamReset", "100"),
    ("spark.sql.warehouse.dir", "file:*/spark-warehouse"),
    ("spark.ui.showConsoleProgress", "true"),
];

/// Starts of the options that SparkContext puts in front of the user's, and of the monitoring agent's.
const ADDED_OPTIONS: [&str; 9] = [
    "--add-modules=",
    "--add-opens=",
    "--enable-native-access=",
    "--sun-misc-unsafe-memory-access=",
    "-Dio.netty.",
    "-Djava.net.preferIPv6Addresses=",
    "-Djdk.reflect.",
    "-XX:+IgnoreUnrecognizedVMOptions",
    "-XX:+EnableDynamicAgentLoading",
];

/// Keys that were used up in building the driver's pod or starting its JVM.
const TOO_LATE: [&str; 13] = [
    "spark.driver.*JavaOptions",
    "spark.driver.cores",
    "spark.driver.extra*Path",
    "spark.driver.memory*",
    "spark.driver.minMemoryOverhead",
    "spark.driver.resource.*",
    "spark.jars.excludes",
    "spark.jars.ivySettings",
    "spark.jars.packages",
    "spark.jars.repositories",
    "spark.kubernetes.driver.limit.cores",
    "spark.kubernetes.driver.request.cores",
    "spark.kubernetes.driverEnv.*",
];

/// Keys that shape pods or steer the operator. Code may set only those in [`OPEN_TO_CODE`].
const CLOSED_TO_CODE: [&str; 5] = [
    "spark.kubernetes.*",
    "spark.firesteel.*",
    "spark.local.dir",
    "spark.executorEnv.SPARK_LOCAL_DIRS",
    "spark.redaction.regex",
];
const OPEN_TO_CODE: [&str; 6] = [
    SHARED_FACTOR,
    POLICY,
    "spark.kubernetes.allocation.*",
    "spark.kubernetes.executor.deleteOnTermination",
    "spark.kubernetes.executor.request.cores",
    EXECUTOR_CPU_LIMIT,
];
const EXECUTOR_CPU_LIMIT: &str = "spark.kubernetes.executor.limit.cores";

/// What executors must start with exactly as the driver has it, whoever wrote it.
const FOR_EXECUTORS: [&str; 7] = [
    EXECUTOR_OPTIONS,
    "spark.executorEnv.SPARK_DRIVER_POD_IP",
    "spark.authenticate",
    "spark.driver.port",
    "spark.driver.blockManager.port",
    "spark.blockManager.port",
    "spark.ui.port",
];

/// A status is rewritten often and shares etcd's limit with the spec, so it keeps only this much of the code layer.
const STATUS_BYTES: usize = 16 * 1024;
const STATUS_VALUE_BYTES: usize = 512;

/// What a job keeps of a report besides the code layer.
#[derive(Clone)]
pub(super) struct Report {
    pub for_executors: BTreeMap<String, String>,
    /// Whom the driver acts as.
    user: Option<String>,
    app_id: Option<String>,
    /// How many of the job's warnings were there before it.
    earlier_warnings: usize,
}

fn is_any(patterns: &[&str], key: &str) -> bool {
    patterns.iter().any(|pattern| matches(pattern, key))
}

impl Job {
    /// The job as its code would have it. `conf` is the driver's effective conf, and replaces any earlier report.
    pub fn with_report(&self, conf: &BTreeMap<String, String>) -> Result<Job, Faults> {
        if conf.len() > limits::CONF_KEYS {
            let message = format!("has {} keys, and the limit is {}", conf.len(), limits::CONF_KEYS);
            return Err(Fault::new(ORIGIN, message).into());
        }
        let mut base = self.clone();
        base.settings.clear(Layer::Code);
        for (key, value) in conf {
            base.settings.reveal(key, value);
        }
        let event_log_problem = conf.get(EVENT_LOG_PROBLEM);
        let asked = conf.iter().filter(|(key, _)| event_log_problem.is_none() || *key != "spark.eventLog.enabled");
        let code = asked.filter_map(|(key, value)| Some((key.clone(), base.set_by_code(key, value)?)));
        let mut job = base.with_code(&code.collect())?;
        if let Some(problem) = event_log_problem.map(|problem| job.redact(problem)) {
            let advice = "give the job a client and credentials for it, or set spark.eventLog.enabled to false";
            job.warnings.push(format!(
                "the job runs without an event log, since its driver cannot write to the history server's directory \
                 ({problem:.300}); {advice}"
            ));
        }
        if let Some(report) = &mut job.report {
            let needed = FOR_EXECUTORS.iter().filter_map(|key| conf.get_key_value(*key));
            report.for_executors =
                needed.filter(|(_, value)| *value != REDACTED).map(|(k, v)| (k.clone(), v.clone())).collect();
            let given = |key: &str| conf.get(key).filter(|value| !value.is_empty() && *value != REDACTED).cloned();
            (report.user, report.app_id) = (given("computed.user"), given("spark.app.id"));
        }
        job.take_expanded_values(conf);
        job.redactor.take();
        Ok(job)
    }

    /// Only the driver can expand `${env:...}` and `${system:...}`, so it reports what it makes of such a value.
    fn take_expanded_values(&mut self, conf: &BTreeMap<String, String>) {
        let expanded = |name: &str| conf.get(&format!("computed.spark.executor.{name}")).cloned();
        let [default_options, extra_options] = &mut self.pods.executor_java_options;
        for (name, value) in [
            ("extraClassPath", &mut self.pods.executor_class_path),
            ("extraLibraryPath", &mut self.pods.executor_library_path),
            ("defaultJavaOptions", default_options),
        ] {
            *value = value.take().map(|written| expanded(name).unwrap_or(written));
        }
        if let Some((options, report)) = expanded("extraJavaOptions").zip(self.report.as_mut()) {
            *extra_options = Some(options.clone());
            report.for_executors.insert(EXECUTOR_OPTIONS.into(), options);
        }
    }

    /// The user whom the driver has reported that it acts as.
    pub(crate) fn reported_user(&self) -> Option<&str> {
        self.report.as_ref()?.user.as_deref()
    }

    /// The application's id as the driver has reported it, since code may set its own.
    pub(crate) fn reported_app_id(&self) -> Option<&str> {
        self.report.as_ref()?.app_id.as_deref()
    }

    /// The value that code gave a reported key, if it gave one.
    fn set_by_code(&self, key: &str, reported: &str) -> Option<String> {
        if key == MASTER {
            let given = self.has_local_master().then(|| self.settings.get(MASTER)).flatten();
            let changed = given.map_or(reported.starts_with("local"), |given| given != reported);
            return changed.then(|| reported.to_owned());
        }
        if key == "spark.driver.extraClassPath" {
            // The report came through the plugin, so its jar was on this path until code replaced it.
            return (reported != REDACTED && !reported.contains("firesteel-plugin.jar")).then(|| reported.to_owned());
        }
        if !key.starts_with("spark.") || is_any(WRITTEN_AT_START, key) || self.resized.contains(&key) {
            return None;
        }
        // What it was expanded to may come from a Secret.
        if self.is_expanded_by_kubelet(key) {
            return None;
        }
        let settings = &self.settings;
        if let Some(name) = RoleName::BOTH.into_iter().find(|name| key == format!("spark.{name}.extraJavaOptions")) {
            return self.java_options_set_by_code(name, reported);
        }
        let key = known::current_name(key, self.version).unwrap_or(key);
        let Some(setting) = settings.setting(key) else {
            // These are handed to Spark even when they are unset.
            let handed = match key {
                "spark.driver.memory" | "spark.executor.memory" | "spark.executor.cores" => settings.text(key),
                SHARED_FACTOR => Some(self.language.overhead_factor().to_string().into()),
                _ => None,
            };
            let is_default = handed.is_some_and(|default| settings.same_value(key, &default, reported));
            let is_implied = IMPLIED.iter().any(|(implied, value)| *implied == key && matches(value, reported));
            return (!is_default && !is_implied).then(|| reported.to_owned());
        };
        // The driver started before some or all of the adjustments, so it may hold any of them.
        let adjustments = setting.history().take_while(|written| written.layer == Layer::Recovery).count();
        let mut given = setting.history().take(adjustments + 1).map(|written| written.value.as_str());
        let default =
            (adjustments > setting.overrides.len()).then(|| known::lookup(key, self.version)?.default).flatten();
        let expanded = settings.text(key);
        let unchanged = reported == REDACTED
            || given.any(|given| settings.same_value(key, given, reported))
            || default.into_iter().chain(expanded.as_deref()).any(|given| settings.same_value(key, given, reported));
        (!unchanged).then(|| reported.to_owned())
    }

    fn java_options_set_by_code(&self, name: RoleName, reported: &str) -> Option<String> {
        let [default, extra] = ["default", "extra"].map(|kind| format!("spark.{name}.{kind}JavaOptions"));
        let given = |key: &str| {
            format!("{} {}", self.settings.get(key).unwrap_or_default(), self.settings.text(key).unwrap_or_default())
        };
        let (defaults, extras) = (given(&default), given(&extra));
        // Only the driver can expand `${env:...}`, so options that have it cannot be compared.
        if [reported, &defaults, &extras].iter().any(|options| options.contains(REDACTED)) || extras.contains("${") {
            return None;
        }
        let agent = self.spec.monitoring.as_ref().and_then(|monitoring| monitoring.prometheus.as_ref());
        let is_added = |option: &&str| {
            ADDED_OPTIONS.iter().any(|start| option.starts_with(start))
                || defaults.split_whitespace().any(|default| default == *option)
                || (self.fast_start && START_OPTIONS.contains(option))
                || (agent.is_some() && option.starts_with("-javaagent:"))
        };
        let own: Vec<_> = reported.split_whitespace().filter(|option| !is_added(option)).collect();
        let expected =
            self.settings.get(&extra).unwrap_or_default().split_whitespace().filter(|option| !is_added(option));
        (!expected.eq(own.iter().copied())).then(|| own.join(" "))
    }

    /// The job with these values as its code layer, such as those that [`Job::code_conf`] put in a status.
    pub fn with_code(&self, code: &BTreeMap<String, String>) -> Result<Job, Faults> {
        let mut job = self.clone();
        job.settings.clear(Layer::Code);
        job.redactor.take();
        let earlier_warnings = self.report.as_ref().map_or(self.warnings.len(), |report| report.earlier_warnings);
        job.warnings.truncate(earlier_warnings);
        job.report = Some(Report { for_executors: BTreeMap::new(), user: None, app_id: None, earlier_warnings });

        let mut warnings = Vec::new();
        let mut searches = 0..16;
        for (key, value) in code.iter().filter(|(key, _)| !self.resized.contains(&key.as_str())) {
            let mut warn = |message: &str| warnings.push(format!("{ORIGIN} ({key}): {message}"));
            let limited = key == EXECUTOR_CPU_LIMIT && job.settings.is_set(key);
            if is_any(&TOO_LATE, key) {
                warn("comes too late, since the driver is already running; set it in the spec");
            } else if limited || (is_any(&CLOSED_TO_CODE, key) && !is_any(&OPEN_TO_CODE, key)) {
                warn("is ignored, since code may not choose this; set it in the spec");
                continue;
            }
            job.settings.set(Layer::Code, key, value, ORIGIN);
            warnings.extend(ignored_keys::warning(&job, key));
            if job.settings.is_set(key) && known::lookup(key, job.version).is_none() {
                warnings.extend(job.settings.unread(key, || searches.next().is_some()));
            }
        }

        job.pods = PodSettings::read(&job.settings, &job.spec);
        let mut faults = Faults::default();
        if job.is_local() {
            job.allocation = AllocationSettings::fixed(0);
        } else {
            job.resize(&mut faults, &mut warnings);
        }
        job.warnings.extend(at_most(20, warnings));
        faults.or(job)
    }

    fn resize(&mut self, faults: &mut Faults, warnings: &mut Vec<String>) {
        self.limits.iter().for_each(|limits| limits.cap_executors(&mut self.settings));
        self.executor = Role::read(RoleName::Executor, &self.spec, &self.settings, self.language, faults);
        self.allocation = AllocationSettings::read(&self.settings, true, faults);
        self.limits.iter().for_each(|limits| limits.check(self, faults));

        // Whoever deploys an application bounds what it costs, whatever its author wrote.
        let Some(most) = spec_maximum(&self.settings).filter(|most| self.allocation.max > *most) else { return };
        let asked = [MIN, INITIAL, INSTANCES, MAX]
            .into_iter()
            .filter(|key| self.settings.is_set(key) && self.settings.layer(key) == Layer::Code);
        warnings.extend(asked.filter(|key| self.settings.integer(key) > Some(most.into())).map(|key| {
            format!("{ORIGIN} ({key}): is held to the {most} executors of spec.dynamicAllocation.maxExecutors")
        }));
        let AllocationSettings { initial, min, max, .. } = &mut self.allocation;
        [initial, min, max].into_iter().for_each(|count| *count = most.min(*count));
    }

    /// The code layer for a status: only harmless values shown, long ones cut, and the keys that size executors first.
    pub fn code_conf(&self) -> BTreeMap<String, String> {
        let redaction = self.settings.redaction();
        let mut code: Vec<_> = (self.settings.iter())
            .filter_map(|(key, setting)| Some((key, setting.history().find(|written| written.layer == Layer::Code)?)))
            .collect();
        code.sort_by_key(|(key, _)| {
            !is_any(&[MASTER, "spark.executor.*", "spark.dynamicAllocation.*", "spark.memory.*"], key)
        });
        let mut bytes = 0;
        (code.into_iter())
            .map(|(key, written)| {
                let value = redaction.show(key, &written.value);
                let end = value.floor_char_boundary(STATUS_VALUE_BYTES);
                let key = written.former_name.as_deref().unwrap_or(key);
                (key.to_owned(), format!("{}{}", &value[..end], if end < value.len() { "..." } else { "" }))
            })
            .take_while(|(key, value)| {
                bytes += key.len() + value.len() + r#""":"","#.len();
                bytes <= STATUS_BYTES
            })
            .collect()
    }

    /// What the driver's report added to the executors' settings, without secrets.
    pub fn executor_start(&self) -> ExecutorStart {
        let reported = self.report.as_ref().and_then(|report| report.for_executors.get(EXECUTOR_OPTIONS));
        let is_added = |option: &&str| ADDED_OPTIONS.iter().any(|start| option.starts_with(start));
        let own = self.own_executor_options();
        let before_own = reported.map_or("", |all| all.trim_end().strip_suffix(&own).unwrap_or(all));
        let added = before_own.split_whitespace().take_while(is_added).take(100).collect::<Vec<_>>().join(" ");
        let mut code_conf = self.code_conf();
        let shaping = ["spark.executor*", "spark.dynamicAllocation.*", "spark.memory.*", "spark.kubernetes.executor.*"];
        code_conf.retain(|key, value| is_any(&shaping, key) && value != REDACTED && value.len() < STATUS_VALUE_BYTES);
        let is_secret = self.settings.redaction().is_secret(EXECUTOR_OPTIONS, &added);
        ExecutorStart { code_conf, java_options: if is_secret { String::new() } else { added } }
    }

    /// The job as it will be if its driver reports what an earlier run's did.
    pub fn as_started_before(&self, start: &ExecutorStart) -> Result<Job, Faults> {
        let mut job = self.with_code(&start.code_conf)?;
        let options = format!("{} {}", start.java_options, job.own_executor_options());
        job.report
            .iter_mut()
            .for_each(|report| _ = report.for_executors.insert(EXECUTOR_OPTIONS.into(), options.clone()));
        Ok(job)
    }

    fn own_executor_options(&self) -> String {
        let parts = ["spark.executor.defaultJavaOptions", EXECUTOR_OPTIONS].map(|key| self.settings.text(key));
        parts.into_iter().flatten().collect::<Vec<_>>().join(" ").trim().to_owned()
    }

    /// Whether the job runs its tasks in the driver's pod, and so has no executors.
    pub fn is_local(&self) -> bool {
        // Spark reads this key from 4.0, and the plugin does for every version.
        let is_read = self.manager == Manager::Operator || self.version.at_least(4, 0);
        let master = self.settings.get("spark.kubernetes.driver.master");
        self.has_local_master() || is_read && master.is_some_and(|master| master.starts_with("local"))
    }

    /// Whether the spec or the code set `spark.master` to `local[...]`. In a shared file of defaults, that master is
    /// taken to be meant for other uses.
    pub(super) fn has_local_master(&self) -> bool {
        self.settings.layer(MASTER) >= Layer::SparkConf
            && self.settings.get(MASTER).is_some_and(|m| m.starts_with("local"))
    }
}

pub(super) fn spec_maximum(settings: &Settings) -> Option<u32> {
    settings.setting(MAX)?.history().find(|written| written.layer == Layer::Spec)?.value.parse().ok()
}
