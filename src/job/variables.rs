//! Settings whose values name a variable of the driver's container, as `$(NAME)`, `${NAME}` or `$NAME`.
//!
//! Spark expands none of these forms. Kubeflow passes a Connect server's settings as arguments, in which the kubelet
//! expands the first, so that is done here too. So is it for the settings that `submit` has moved to a Secret. Anywhere
//! else the value stays as it is written, with a warning.

use super::Job;
use super::pod::{RoleView, Template};
use crate::conf::Layer;

/// The values of these become variables of a pod, which the kubelet expands.
const EXPANDED_IN_PODS: [&str; 4] =
    ["spark.executorEnv.", "spark.kubernetes.", "spark.executor.extraJavaOptions", "spark.executor.extraClassPath"];

/// The start of the variables that hold the settings which `submit` has moved to a Secret, before their number.
pub(crate) const SETTING_VARIABLE: &str = "FIRESTEEL_SETTING_";

pub(crate) fn refers_to_submitted_secret(value: &str) -> bool {
    value.split("$(").skip(1).any(|name| name.starts_with(SETTING_VARIABLE))
}

impl Job {
    /// The keys that the driver is also given as arguments, for the kubelet to expand.
    pub(crate) fn keys_for_kubelet(&self) -> Vec<&str> {
        let keys = self.settings.iter().map(|(key, _)| key).filter(|key| self.is_expanded_by_kubelet(key));
        // The operator adds the main file to the jars.
        let main_file = self.spec.main_application_file.as_deref().filter(|file| refers_to_submitted_secret(file));
        keys.chain(main_file.map(|_| "spark.jars")).collect()
    }

    pub(super) fn is_expanded_by_kubelet(&self, key: &str) -> bool {
        let Some(value) = self.settings.get(key).filter(|value| value.contains("$(")) else { return false };
        let is_servers = self.spec.connect.is_some() && self.settings.layer(key) == Layer::SparkConf;
        (is_servers || refers_to_submitted_secret(value)) && !is_expanded_in_pods(key)
    }

    pub(super) fn unexpanded_variables(&self) -> Vec<String> {
        let values = self.settings.iter().map(|(key, setting)| (key, &setting.winner.value));
        let mut suspects = values.filter(|(key, value)| value.contains('$') && !is_expanded_in_pods(key)).peekable();
        if suspects.peek().is_none() {
            return Vec::new();
        }
        let driver = RoleView::driver(self);
        let in_template = Template::of(driver).unwrap_or_default().container.env.unwrap_or_default();
        let is_variable = |name: &str| driver.sets_variable(name) || in_template.iter().any(|it| it.name == name);
        let warn = |(key, value): (&str, &String)| {
            let pieces =
                value.split('$').skip(1).filter(|it| !(it.starts_with('(') && self.is_expanded_by_kubelet(key)));
            let mut names = pieces.filter_map(|piece| {
                piece.trim_start_matches(['(', '{']).split(|it: char| !it.is_ascii_alphanumeric() && it != '_').next()
            });
            let name = names.find(|name| is_variable(name))?;
            let form = if key.starts_with("spark.hadoop.") { "env." } else { "env:" };
            Some(format!(
                "{}: the variable {name} is not expanded in this form; write ${{{form}{name}}}",
                self.settings.origin(key)
            ))
        };
        suspects.filter_map(warn).collect()
    }
}

fn is_expanded_in_pods(key: &str) -> bool {
    EXPANDED_IN_PODS.iter().any(|start| key.starts_with(start))
}
