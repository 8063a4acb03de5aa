//! The driver's pod, for the entrypoint of Spark's images: `driver`, then spark-submit's arguments.

use k8s_openapi::api::core::v1::Pod;
use serde_json::json;

use super::builder::PodBuilder;
use super::context::BuildContext;
use super::object::{self, Kind, Object};
use super::steps::{claims, common, connect, fast_start, mounts, placement, shell, streaming};
use super::text::{for_kubelet, given};
use super::{labels, names, properties};
use crate::api::NO_MAIN_FILE;
use crate::job::Language;
use crate::job::pod::RoleView;

/// The pod, and the claims that it mounts.
pub(super) fn build(cx: BuildContext<'_>) -> (Pod, Vec<Object>) {
    let (job, view) = (cx.job, RoleView::driver(cx.job));
    let mut builder = PodBuilder::start(view);
    common::identify(&mut builder, cx, view, names::driver_pod(&job.owner, &job.spec), "");
    builder.metadata.owner_references = Some(vec![object::controller(&job.owner)]);
    common::place(&mut builder, cx, view, &job.driver);
    job.pods.ports.of_driver().for_each(|(name, port)| builder.port(name, port, "TCP"));
    common::environment(&mut builder, view);
    builder.env_from_field("SPARK_DRIVER_BIND_ADDRESS", "status.podIP");
    choose_python(&mut builder, cx);
    common::local_dirs(&mut builder, cx);
    let claims = claims::for_driver(&mut builder, cx);
    let properties_file = mounts::mount_in_driver(&mut builder, cx);
    let settings = settings_arguments(cx, properties_file);
    match job.shell {
        Some(choice) => shell::prepare(&mut builder, cx, choice, &settings),
        None => builder.container.args.get_or_insert_default().extend(arguments(cx, &settings)),
    }
    connect::prepare(&mut builder, cx);
    streaming::prepare(&mut builder, cx);
    fast_start::prepare(&mut builder, view);
    common::complete(&mut builder, cx, view);
    placement::place_driver(&mut builder, cx);
    (builder.finish(), claims)
}

/// The arguments that give spark-submit the settings. Those that name a variable are repeated for the kubelet to expand.
fn settings_arguments(cx: BuildContext<'_>, properties_file: String) -> Vec<String> {
    let mut arguments = vec!["--properties-file".to_owned(), properties_file];
    let keys = cx.job.keys_for_kubelet();
    if !keys.is_empty() {
        let expanded = properties::for_driver(cx).into_iter().filter(|(key, _)| keys.contains(&key.as_str()));
        arguments.extend(expanded.flat_map(|(key, value)| ["--conf".to_owned(), format!("{key}={value}")]));
    }
    arguments
}

fn arguments(cx: BuildContext<'_>, settings: &[String]) -> Vec<String> {
    let spec = &cx.job.spec;
    let mut arguments = vec!["driver"];
    if let Some(user) = given(&spec.proxy_user) {
        arguments.extend(["--proxy-user", user]);
    }
    arguments.extend(settings.iter().map(String::as_str));
    let class = match cx.job.language {
        // Without one, spark-submit reads the jar's manifest.
        Language::Jvm => given(&spec.main_class),
        Language::Python => Some("org.apache.spark.deploy.PythonRunner"),
        Language::R => Some("org.apache.spark.deploy.RRunner"),
    };
    arguments.extend(class.into_iter().flat_map(|class| ["--class", class]));
    arguments.push(given(&spec.main_application_file).unwrap_or(NO_MAIN_FILE));
    arguments.into_iter().chain(spec.arguments.iter().map(String::as_str)).map(for_kubelet).collect()
}

fn choose_python(builder: &mut PodBuilder, cx: BuildContext<'_>) {
    if cx.job.language != Language::Python {
        return;
    }
    let python = &cx.job.pods.python;
    for (name, value) in [
        ("PYSPARK_PYTHON", &python.executable),
        ("PYSPARK_DRIVER_PYTHON", &python.driver_executable),
        ("PYSPARK_MAJOR_PYTHON_VERSION", &python.major_version),
    ] {
        if let Some(value) = value {
            builder.env(name, value);
        }
    }
}

pub(super) fn disruption_budget(cx: BuildContext<'_>) -> Option<Object> {
    let job = cx.job;
    (cx.options.driver_pdb && job.spec.driver_pod_disruption_budget == Some(true)).then(|| {
        let mut metadata = object::plainly_owned(cx, names::driver_pod(&job.owner, &job.spec));
        metadata.labels.get_or_insert_default().insert(labels::LAUNCHED_BY_OPERATOR.into(), "true".into());
        let spec = json!({"minAvailable": 1, "selector": {"matchLabels": labels::this_driver(cx)}});
        Object::new(Kind::PodDisruptionBudget, metadata, json!({"spec": spec}))
    })
}
