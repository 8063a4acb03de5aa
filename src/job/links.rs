//! The settings that lead from a job to its event log on a history server, and to its logs in the team's own system.

use super::Job;
use crate::api::Links;
use crate::conf::{Faults, embedded_secrets};

const LOG_URL: &str = "spark.firesteel.logUrl";
const PLACEHOLDERS: [&str; 5] = ["{{NAMESPACE}}", "{{APP_NAME}}", "{{APP_ID}}", "{{POD_NAME}}", "{{EXECUTOR_ID}}"];
const URL_BYTES: usize = 1024;

impl Job {
    pub(super) fn check_log_url(&self, faults: &mut Faults) {
        let Some(url) = self.settings.get(LOG_URL).map(str::trim).filter(|url| !url.is_empty()) else { return };
        let rest = PLACEHOLDERS.iter().fold(url.to_owned(), |url, placeholder| url.replace(placeholder, ""));
        let problem = if !Links::is_web_address(url) || url.len() > URL_BYTES {
            format!("is not a web address; start it with https://, and keep it under {URL_BYTES} bytes")
        } else if rest.contains("{{") {
            format!("has an unknown placeholder; use {}", PLACEHOLDERS.join(", "))
        } else {
            return;
        };
        faults.push(self.settings.reject(LOG_URL, problem));
    }

    pub(crate) fn links(&self) -> Links {
        let url = self.settings.get(LOG_URL).unwrap_or_default().trim();
        // The link goes into the status and the executors' pods, so it loses any credential.
        let url = embedded_secrets(url).fold(url.to_owned(), |url, credential| url.replace(credential, ""));
        let log_url = url.replace(PLACEHOLDERS[0], &self.owner.namespace).replace(PLACEHOLDERS[1], &self.owner.name);
        let server = self.history_server().filter(|pod| pod.len() <= URL_BYTES);
        Links { log_url, history_server: server.unwrap_or_default().trim().into() }
    }
}
