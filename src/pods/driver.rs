//! The driver's pod, for the entrypoint of Spark's images: `driver`, then spark-submit's arguments.

use k8s_openapi::api::core::v1::{Pod, Probe, TCPSocketAction};
use k8s_openapi::apimachinery::pkg::util::intstr::IntOrString;
use serde_json::json;

use super::draft::Draft;
use super::shared::{self, for_kubelet, given, setting};
use super::{Kind, Object, Run, claims, files, labels, names, object};
use crate::api::NO_MAIN_FILE;
use crate::job::Language;
use crate::job::pod::Side;

/// The ports that a driver listens on. One that is 0 is chosen at random, and cannot be declared.
pub(super) struct Ports {
    pub rpc: i32,
    pub block_manager: i32,
    pub ui: i32,
    pub connect: i32,
}

impl Ports {
    pub fn of(run: Run<'_>) -> Self {
        let has_connect = run.job.spec.connect.is_some() || run.job.version.at_least(4, 1);
        Self {
            rpc: shared::port(run, &["spark.driver.port"], 7078),
            block_manager: shared::port(run, &["spark.driver.blockManager.port", "spark.blockManager.port"], 7079),
            ui: shared::port(run, &["spark.ui.port"], 4040),
            connect: if has_connect { shared::port(run, &["spark.connect.grpc.binding.port"], 15002) } else { 0 },
        }
    }

    /// The ports under Spark's names for them.
    pub fn named(&self) -> impl Iterator<Item = (&'static str, i32)> + use<> {
        let names = ["driver-rpc-port", "blockmanager", "spark-ui", "spark-connect"];
        names.into_iter().zip([self.rpc, self.block_manager, self.ui, self.connect]).filter(|(_, port)| *port != 0)
    }
}

/// The pod, and the claims that it mounts.
pub(super) fn build(run: Run<'_>) -> (Pod, Vec<Object>) {
    let (job, side) = (run.job, Side::driver(run.job));
    let mut draft = Draft::start(side);
    shared::identify(&mut draft, run, side, names::driver_pod(&job.owner, &job.spec), "");
    draft.metadata.owner_references = Some(vec![object::controller(&job.owner)]);
    shared::place(&mut draft, run, side, &job.driver);
    let ports = Ports::of(run);
    ports.named().for_each(|(name, port)| draft.port(name, port, "TCP"));
    shared::environment(&mut draft, side, "spark.kubernetes.driverEnv.");
    draft.env_from_field("SPARK_DRIVER_BIND_ADDRESS", "status.podIP");
    choose_python(&mut draft, run);
    shared::local_dirs(&mut draft, run);
    let claims = claims::for_driver(&mut draft, run);
    let properties_file = files::mount_in_driver(&mut draft, run);
    draft.container.args.get_or_insert_default().extend(arguments(run, &properties_file));
    if job.spec.connect.is_some() {
        probe(&mut draft, ports.connect);
    }
    shared::complete(&mut draft, run, side);
    (draft.finish(), claims)
}

fn arguments(run: Run<'_>, properties_file: &str) -> Vec<String> {
    let spec = &run.job.spec;
    let mut arguments = vec!["driver"];
    if let Some(user) = given(&spec.proxy_user) {
        arguments.extend(["--proxy-user", user]);
    }
    arguments.extend(["--properties-file", properties_file]);
    let class = match run.job.language {
        // Without one, spark-submit reads the jar's manifest.
        Language::Jvm => given(&spec.main_class),
        Language::Python => Some("org.apache.spark.deploy.PythonRunner"),
        Language::R => Some("org.apache.spark.deploy.RRunner"),
    };
    arguments.extend(class.into_iter().flat_map(|class| ["--class", class]));
    arguments.push(given(&spec.main_application_file).unwrap_or(NO_MAIN_FILE));
    arguments.into_iter().chain(spec.arguments.iter().map(String::as_str)).map(for_kubelet).collect()
}

fn choose_python(draft: &mut Draft, run: Run<'_>) {
    if run.job.language != Language::Python {
        return;
    }
    let python = setting(run, "spark.pyspark.python");
    let for_driver = setting(run, "spark.pyspark.driver.python").or(python.clone());
    // Only the entrypoints from before 3.1 read the major version.
    let major =
        run.job.settings.get("spark.kubernetes.pyspark.pythonVersion").filter(|_| !run.job.version.at_least(3, 1));
    let major = major.or((run.job.version.major == 3 && run.job.version.minor == 0).then_some("3")).map(String::from);
    for (name, value) in
        [("PYSPARK_PYTHON", python), ("PYSPARK_DRIVER_PYTHON", for_driver), ("PYSPARK_MAJOR_PYTHON_VERSION", major)]
    {
        if let Some(value) = value {
            draft.env(name, value);
        }
    }
}

/// A Connect server is ready once it listens. It may first spend minutes fetching packages.
fn probe(draft: &mut Draft, port: i32) {
    let probe = |period, failures| Probe {
        tcp_socket: Some(TCPSocketAction { host: None, port: IntOrString::Int(port) }),
        period_seconds: Some(period),
        failure_threshold: Some(failures),
        ..Probe::default()
    };
    if port != 0 {
        draft.container.startup_probe.get_or_insert_with(|| probe(2, 450));
        draft.container.readiness_probe.get_or_insert_with(|| probe(5, 3));
    }
}

pub(super) fn disruption_budget(run: Run<'_>) -> Option<Object> {
    let job = run.job;
    (run.options.driver_pdb && job.spec.driver_pod_disruption_budget == Some(true)).then(|| {
        let mut metadata = object::plainly_owned(run, names::driver_pod(&job.owner, &job.spec));
        metadata.labels.get_or_insert_default().insert(labels::LAUNCHED_BY_OPERATOR.into(), "true".into());
        let spec = json!({"minAvailable": 1, "selector": {"matchLabels": labels::this_driver(run)}});
        Object::new(Kind::PodDisruptionBudget, metadata, json!({"spec": spec}))
    })
}
