//! The options of an executor's JVM.

use super::shared::{fill_in, setting};
use super::{Run, monitoring};
use crate::job::pod::Side;

/// The user's options, the exporter's agent, and the settings that an executor needs before it can ask the driver.
pub(super) fn for_executor(run: Run<'_>, id: &str) -> Vec<String> {
    let written = ["spark.executor.defaultJavaOptions", "spark.executor.extraJavaOptions"].map(|key| setting(run, key));
    let mut options = match written {
        // A driver reports the two joined.
        [Some(default), Some(extra)] if !extra.contains(&default) => {
            split(&fill_in(run, &format!("{default} {extra}"), id))
        }
        [default, extra] => split(&fill_in(run, &extra.or(default).unwrap_or_default(), id)),
    };
    options.extend(monitoring::agent(run, Side::executor(run.job)).filter(|agent| !options.contains(agent)));
    let mut conf = run.job.spark_conf();
    super::properties::add_connection(&mut conf, run);
    options
        .extend(conf.iter().filter(|(key, _)| is_needed_at_start(key)).map(|(key, value)| format!("-D{key}={value}")));
    options
}

/// The rule of `SparkConf.isExecutorStartupConf`.
fn is_needed_at_start(key: &str) -> bool {
    let Some(rest) = key.strip_prefix("spark.") else { return false };
    rest.starts_with("auth") && rest != "authenticate.secret"
        || rest.starts_with("ssl") && !rest.contains("Password")
        || ["rpc", "network", "port."].iter().any(|prefix| rest.starts_with(prefix))
        || key.ends_with(".port")
}

/// Splits as `Utils.splitCommandString` does: at white space outside quotes, with a backslash as the escape only
/// inside double quotes.
fn split(text: &str) -> Vec<String> {
    let mut words = Vec::new();
    let (mut word, mut quote) = (None::<String>, None);
    let mut characters = text.chars();
    while let Some(character) = characters.next() {
        match (quote, character) {
            (Some(open), _) if character == open => quote = None,
            (Some('"'), '\\') => word.get_or_insert_default().extend(characters.next()),
            (None, '"' | '\'') => {
                quote = Some(character);
                word.get_or_insert_default();
            }
            (None, ' ' | '\t' | '\r' | '\n') => words.extend(word.take()),
            _ => word.get_or_insert_default().push(character),
        }
    }
    words.extend(word);
    words
}

#[cfg(test)]
mod tests {
    use super::split;

    #[test]
    fn options_are_split_at_spaces_outside_quotes() {
        assert_eq!(
            split(" -Da=1\n\t-Db='x  y' \"-Dc=\\\"z\\\"\" '' a\\b"),
            ["-Da=1", "-Db=x  y", "-Dc=\"z\"", "", "a\\b"]
        );
        assert_eq!(split("'open"), ["open"]);
    }
}
