//! The attempt's Secret. It holds everything that may contain a password: `spark.properties`, the attempt's keys, the
//! values that its pods refer to, and in the fallback the executors' template with their environment.

use base64::prelude::{BASE64_STANDARD, Engine};
use k8s_openapi::api::core::v1::Pod;
use k8s_openapi::apimachinery::pkg::apis::meta::v1::ObjectMeta;
use serde_json::json;

use super::context::BuildContext;
use super::object::{self, Kind, Object};
use super::steps::monitoring;
use super::steps::mounts::{AUTH_SECRET, EXECUTOR_AUTH_SECRET, EXECUTOR_TEMPLATE, LINK_KEY, LINK_PORTS, PROPERTIES};
use super::{connection, executor, fallback, labels, names, properties};
use crate::job::Owner;
use crate::job::pod::PasswordSource;

/// Takes the driver's hidden values out of its pod.
pub(super) fn build(cx: BuildContext<'_>, driver: &mut Pod) -> Object {
    let mut conf = properties::for_driver(cx);
    let mut hidden = executor::hidden_values(cx);
    hidden.take_from(driver, cx.job.spec.arguments.len());
    let template = (!cx.has_plugin()).then(|| fallback::template(cx, &mut conf, &mut hidden)).flatten();
    let text = crate::conf::properties::write(conf.iter().map(|(key, value)| (key.as_str(), value.as_str())));
    let mut files = hidden.values;
    files.insert(PROPERTIES.into(), text);
    if cx.has_plugin() {
        let auth_secret = hex::encode(cx.attempt.auth_secret);
        files.insert(LINK_KEY.into(), hex::encode(cx.attempt.link_key));
        let ports: Vec<_> = connection::link_ports(cx).iter().map(u16::to_string).collect();
        files.insert(LINK_PORTS.into(), ports.join(" "));
        files.insert(EXECUTOR_AUTH_SECRET.into(), BASE64_STANDARD.encode(&auth_secret));
        files.insert(AUTH_SECRET.into(), auth_secret);
    }
    for password in &cx.job.pods.rpc_passwords {
        if let PasswordSource::Value(value) = &password.source {
            files.insert(password.variable.into(), value.clone());
        }
    }
    files.extend(monitoring::secret_files(cx).into_iter().map(|(name, text)| (name.into(), text.into())));
    files.extend(template.map(|template| (EXECUTOR_TEMPLATE.into(), template)));
    let metadata = object::plainly_owned(cx, names::secret(cx.job, cx.attempt));
    Object::new(Kind::Secret, metadata, json!({"type": "Opaque", "immutable": true, "stringData": files}))
}

/// The Secret for the end of a failed pod's log, without that text. It stays for as long as the application does.
pub(crate) fn kept_log(owner: &Owner, name: &str) -> Object {
    let labels = [(labels::APP_NAME, names::label_value(&owner.name)), (labels::CREATED_BY_OPERATOR, "true".into())];
    let metadata = ObjectMeta {
        name: Some(name.into()),
        namespace: Some(owner.namespace.clone()),
        labels: Some(labels.into_iter().map(|(key, value)| (key.to_owned(), value)).collect()),
        owner_references: Some(vec![object::controller(owner)]),
        ..ObjectMeta::default()
    };
    Object::new(Kind::Secret, metadata, json!({"type": "firesteel.dev/log", "immutable": true}))
}
