//! The variables whose values an executor takes over from its driver. The executor's own variables come later, and win.

use k8s_openapi::api::core::v1::{EnvVar, EnvVarSource, SecretKeySelector};

use crate::job::pod::PasswordSource;
use crate::job::refers_to_submitted_secret;
use crate::pods::builder::{PodBuilder, append};
use crate::pods::context::BuildContext;
use crate::pods::names;
use crate::pods::text::for_kubelet;

pub const USER_VARIABLE: &str = "SPARK_USER";

/// As under Spark, executors act as the driver's user. The driver's report has that user even if it came from a place
/// that the operator cannot read, such as `spark-env.sh`. `default` is the user that both roles start with.
pub fn user(builder: &mut PodBuilder, cx: BuildContext<'_>, default: &str) {
    let expected = copy_variable(builder, cx, USER_VARIABLE, USER_VARIABLE);
    let is_secret = |variable: &EnvVar| variable.value_from.as_ref().is_some_and(|it| it.secret_key_ref.is_some());
    if let Some(reported) = cx.job.reported_user().map(for_kubelet)
        && !expected.as_ref().is_some_and(is_secret)
        && expected.as_ref().map_or(Some(default), |variable| variable.value.as_deref()) != Some(&reported)
    {
        builder.env(USER_VARIABLE, reported);
    }
}

pub fn rpc_passwords(builder: &mut PodBuilder, cx: BuildContext<'_>) {
    for password in &cx.job.pods.rpc_passwords {
        match &password.source {
            PasswordSource::Value(reference) if refers_to_submitted_secret(reference) => {
                builder.env(password.variable, reference)
            }
            PasswordSource::Value(_) => {
                // The Secret lacks a password that only the code sets, and so does one of an earlier release.
                let (name, key) = (names::secret(cx.job, cx.attempt), password.variable.into());
                let secret_key_ref = Some(SecretKeySelector { name, key, optional: Some(true) });
                builder.env_from(password.variable, EnvVarSource { secret_key_ref, ..EnvVarSource::default() });
            }
            PasswordSource::DriversVariable(name) => {
                // Once an executor has the driver's settings, it expands the reference in its own environment.
                if name != password.variable && !builder.container.env.iter().flatten().any(|it| it.name == *name) {
                    copy_variable(builder, cx, name, name);
                }
                copy_variable(builder, cx, name, password.variable);
            }
            PasswordSource::Unknown => {}
        }
    }
}

/// Gives the executor, as `name`, what a field or a setting gives the driver as `source`. Returns the new variable.
fn copy_variable(builder: &mut PodBuilder, cx: BuildContext<'_>, source: &str, name: &str) -> Option<EnvVar> {
    let driver = &cx.job.pods.driver;
    if let Some(variable) = cx.job.spec.driver.env.iter().rfind(|variable| variable.name == source) {
        append(&mut builder.container.env, &[EnvVar { name: name.into(), ..variable.clone() }]);
    } else if let Some((secret, key)) = driver.secret_env.get(source) {
        builder.env_from_secret(name, secret, key);
    } else {
        builder.env(name, for_kubelet(driver.env.get(source)?));
    }
    builder.container.env.as_ref()?.last().cloned()
}
