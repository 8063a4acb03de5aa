//! Merges the environment, properties files and flags in spark-submit's order.

use std::collections::BTreeMap;
use std::fmt::Write;
use std::path::{Path, PathBuf};

use super::flags::Submit;
use crate::conf::{Faults, Layer, Settings, SparkVersion, invisible_character, properties, read_text_file};

/// The submitter's environment variables.
pub type Environment = BTreeMap<String, String>;

const VARIABLES: [(&str, &str); 7] = [
    ("MASTER", "spark.master"),
    ("SPARK_REMOTE", "spark.remote"),
    ("DEPLOY_MODE", "spark.submit.deployMode"),
    ("SPARK_DRIVER_MEMORY", "spark.driver.memory"),
    ("SPARK_EXECUTOR_MEMORY", "spark.executor.memory"),
    ("SPARK_EXECUTOR_CORES", "spark.executor.cores"),
    ("PYSPARK_PYTHON", "spark.pyspark.python"),
];

/// The variables that spark-submit hands to the driver unless a flag or a setting says otherwise, the weakest first.
fn variables_of_the_driver(flags: &Submit, settings: &Settings) -> Vec<(&'static str, &'static str)> {
    let mut variables = Vec::new();
    if flags.proxy_user.is_none() {
        variables
            .extend(["HADOOP_USER_NAME", "SPARK_USER"].map(|name| (name, "spark.kubernetes.driverEnv.SPARK_USER")));
    }
    // In client mode this one names a program on the submitter's machine, such as a notebook's.
    if settings.get("spark.submit.deployMode") == Some("cluster")
        && settings.layer("spark.pyspark.python") <= Layer::Environment
    {
        variables.push(("PYSPARK_DRIVER_PYTHON", "spark.pyspark.driver.python"));
    }
    variables
}

pub fn conf_directory(environment: &Environment) -> Option<PathBuf> {
    let home = || Some(Path::new(environment.get("SPARK_HOME")?).join("conf"));
    environment.get("SPARK_CONF_DIR").map(PathBuf::from).or_else(home)
}

pub fn merge(flags: &Submit, environment: &Environment, warnings: &mut Vec<String>) -> Result<Settings, Faults> {
    let mut settings = Settings::new(SparkVersion::UNKNOWN);
    let mut faults = Faults::default();
    let mut set = |layer, key: &str, value: &str, origin: String| {
        if let Some((_, warning)) = invisible_character(key) {
            warnings.push(format!("{origin}: {warning}"));
        } else if key.starts_with("spark.") {
            settings.set(layer, key, value, origin);
        } else {
            warnings.push(format!("{origin}: {key:?} is ignored, as by spark-submit: a key must start with `spark.`"));
        }
    };

    for (variable, key) in VARIABLES {
        if let Some(value) = environment.get(variable) {
            set(Layer::Environment, key, value, format!("${variable}"));
        }
    }
    let defaults = conf_directory(environment)
        .map(|directory| directory.join("spark-defaults.conf"))
        .filter(|file| file.exists() && (flags.properties_file.is_none() || flags.load_spark_defaults));
    for file in defaults.iter().chain(&flags.properties_file).chain(&flags.extra_properties_file) {
        let name = file.display().to_string();
        match read_text_file(file).map(|text| properties::read(&text, &name)) {
            Ok(Ok(lines)) => {
                for line in lines {
                    set(Layer::Defaults, &line.key, &line.value, format!("{name}:{}", line.line));
                }
            }
            Ok(Err(malformed)) => faults.extend(malformed),
            Err(unreadable) => faults.add(name, unreadable.to_string()),
        }
    }
    for (key, value) in &flags.conf {
        set(Layer::SparkConf, key, value, "--conf".into());
    }
    for (flag, key, value) in flags.settings() {
        set(Layer::Spec, key, value, flag.into());
    }
    for (variable, key) in variables_of_the_driver(flags, &settings) {
        if let Some(value) = environment.get(variable) {
            settings.set(Layer::Environment, key, value, format!("${variable}"));
        }
    }
    faults.or(settings)
}

/// Each setting with its source and what it overrode, for `--verbose`.
pub fn describe(settings: &Settings) -> String {
    let redaction = settings.redaction();
    let mut text = String::new();
    for (key, setting) in settings.iter() {
        for (index, written) in setting.history().enumerate() {
            let lead = if index == 0 { format!("{key} =") } else { "  overrides".into() };
            let value = redaction.describe(key, &written.value);
            let _ = writeln!(text, "{lead} {value}  ({}, {})", written.layer, written.origin);
        }
    }
    text
}
