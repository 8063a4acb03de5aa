//! The options of an executor's JVM.

use super::context::BuildContext;
use super::steps::monitoring;
use crate::api::TextMap;
use crate::conf::java_options::split;
use crate::conf::{Named, SparkVersion};
use crate::job::fast_start::START_OPTIONS;
use crate::job::pod::RoleView;

/// The start of the variables that hold an executor's JVM options, before their number.
pub(crate) const JAVA_OPTION: &str = "SPARK_JAVA_OPT_";

/// The user's options, the exporter's agent, and the settings that an executor needs before it can ask the driver.
pub(super) fn for_executor(cx: BuildContext<'_>, conf: &TextMap, id: &str) -> Vec<String> {
    // The driver's report has the options that Spark adds for the JDK. Without one, references are expanded here.
    let read = |key: &str, expanded: &Option<String>| {
        conf.get(key).filter(|text| !text.contains("${")).or(expanded.as_ref()).cloned().unwrap_or_default()
    };
    let [default, extra] = &cx.job.pods.executor_java_options;
    let (default, extra) =
        (read("spark.executor.defaultJavaOptions", default), read("spark.executor.extraJavaOptions", extra));
    // A driver reports the two joined.
    let written = if extra.contains(default.trim()) { extra } else { format!("{default} {extra}") };
    let mut options: Vec<String> = START_OPTIONS.iter().filter(|_| cx.job.fast_start).map(|it| (*it).into()).collect();
    let redaction = cx.job.redaction();
    options.extend(split(&written.replace("{{APP_ID}}", cx.spark_app_id())).iter().map(|option| {
        // All executors share one copy of a hidden value, so the kubelet fills in their ids.
        let is_shared =
            option.contains("{{") && redaction.belongs_in_secret(Named::argument("", &cx.fill_in(option, "1")));
        cx.fill_in(option, if is_shared { "$(SPARK_EXECUTOR_ID)" } else { id })
    }));
    options.extend(monitoring::agent(cx, RoleView::executor(cx.job)).filter(|agent| !options.contains(agent)));
    options.extend(
        conf.iter()
            .filter(|(key, _)| is_needed_at_start(key, cx.job.version))
            .map(|(key, value)| format!("-D{key}={value}")),
    );
    options
}

/// The rule of `SparkConf.isExecutorStartupConf`.
fn is_needed_at_start(key: &str, version: SparkVersion) -> bool {
    let Some(rest) = key.strip_prefix("spark.") else { return false };
    rest.starts_with("auth") && rest != "authenticate.secret"
        || rest.starts_with("ssl") && !rest.contains("Password") && version.at_least(4, 0)
        || ["rpc", "network", "port."].iter().any(|prefix| rest.starts_with(prefix))
        || key.ends_with(".port")
}
