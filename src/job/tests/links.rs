//! The history server's layer, and the address of a pod's log.

use super::*;

const SERVER: &str = "spark.firesteel.historyServer.logDirectory=s3a://logs/events
spark.firesteel.historyServer.pod=platform/history-0";

#[test]
fn a_job_writes_its_event_log_for_the_history_server_and_explain_says_why() {
    let job = app(json!({})).defaults(SERVER).job();
    assert_eq!(job.settings.get("spark.eventLog.dir"), Some("s3a://logs/events"));
    assert_says(job.settings.origin("spark.eventLog.enabled"), &["the history server"]);
    assert_eq!(job.links().history_server, "platform/history-0");
}

#[test]
fn a_jobs_own_choice_wins_and_then_it_has_no_link() {
    let off = conf(json!({"spark.eventLog.enabled": "false"})).defaults(SERVER).job();
    assert_eq!((off.settings.get("spark.eventLog.dir"), off.links().history_server.as_str()), (None, ""));

    let own =
        conf(json!({"spark.eventLog.enabled": "true", "spark.eventLog.dir": "s3a://mine"})).defaults(SERVER).job();
    assert_eq!((own.settings.get("spark.eventLog.dir"), own.links().history_server.as_str()), (Some("s3a://mine"), ""));
    assert_warns(&own, &["reads only s3a://logs/events"]);
}

#[test]
fn a_driver_without_the_plugin_is_not_given_a_remote_directory_that_could_fail_it() {
    let job = app(json!({"executorManager": "Driver"})).defaults(SERVER).job();
    assert_eq!(job.settings.get("spark.eventLog.enabled"), None);
}

#[test]
fn a_driver_that_cannot_write_there_gives_a_warning() {
    let report = json!({"spark.eventLog.enabled": "false", "computed.eventLogProblem": "no S3AFileSystem"});
    assert_warns(
        &app(json!({})).defaults(SERVER).reporting(report).unwrap(),
        &["without an event log", "no S3AFileSystem"],
    );
}

#[test]
fn a_log_url_is_a_web_address_with_known_placeholders() {
    let with = |url: &str| conf(json!({"spark.firesteel.logUrl": url}));
    let links = with("https://logs.test/{{APP_ID}}/{{POD_NAME}}?id={{EXECUTOR_ID}}").job().links();
    assert_eq!(links.log_of("spark-1", "pod", None).unwrap(), "https://logs.test/spark-1/pod?id=driver");
    assert_says(with("javascript:alert(1)").faults(), &["spark.firesteel.logUrl", "https://"]);
    assert_says(with("https://logs.test/{{POD}}").faults(), &["unknown placeholder", "{{POD_NAME}}"]);
}

#[test]
fn a_slots_variable_outside_a_schedule_gives_a_warning() {
    assert_warns(&app(json!({"arguments": ["$(FIRESTEEL_SCHEDULED_DATE)"]})).job(), &["spec.arguments[0]", "schedule"]);
}

const VOLUME: &str = "spark.firesteel.historyServer.logDirectory=file:/logs/events/{{NAMESPACE}}
spark.firesteel.historyServer.pod=platform/history-0
spark.kubernetes.driver.volumes.persistentVolumeClaim.spark-event-logs.mount.path=/logs/events/{{NAMESPACE}}
spark.kubernetes.driver.volumes.persistentVolumeClaim.spark-event-logs.mount.subPath=events/{{NAMESPACE}}
spark.kubernetes.driver.volumes.persistentVolumeClaim.spark-event-logs.options.claimName=logs";
const SUB_PATH: &str = "spark.kubernetes.driver.volumes.persistentVolumeClaim.spark-event-logs.mount.subPath";

#[test]
fn a_job_logs_to_its_namespaces_directory_and_overwrites_nothing() {
    let at_root = json!({"spark.eventLog.enabled": "true", "spark.eventLog.dir": "file:///logs/events/"});
    for job in [app(json!({})), conf(at_root)].map(|app| app.defaults(VOLUME).job()) {
        let namespace = &job.owner.namespace;
        assert_eq!(job.settings.get("spark.eventLog.dir"), Some(&*format!("file:/logs/events/{namespace}")));
        assert_eq!(job.settings.get(SUB_PATH), Some(&*format!("events/{namespace}")));
        assert_eq!(job.settings.flag("spark.eventLog.overwrite"), Some(false));
        assert_eq!(job.links().history_server, "platform/history-0");
    }
}

#[test]
fn a_spec_reaches_no_other_namespaces_event_logs() {
    let volume = json!([{"name": "all", "persistentVolumeClaim": {"claimName": "logs"}}]);
    let mounts = |path: &str| json!([{"name": "all", "mountPath": "/all", "subPath": path}]);
    let sidecar = json!([{"name": "reader", "image": "reader", "volumeMounts": mounts("events")}]);
    for changes in [
        json!({"sparkConf": {SUB_PATH: "events/other"}}),
        json!({"sparkConf": {SUB_PATH: ""}}),
        json!({"sparkConf": {"spark.eventLog.enabled": "true", "spark.eventLog.dir": "file:/logs/events/other"}}),
        json!({"volumes": volume, "executor": {"volumeMounts": mounts("./")}}),
        json!({"volumes": volume, "driver": {"sidecars": sidecar}}),
    ] {
        assert_says(app(changes).defaults(VOLUME).faults(), &["event logs of other namespaces"]);
    }
    app(json!({"volumes": volume, "executor": {"volumeMounts": mounts("data")}})).defaults(VOLUME).job();
}

#[test]
fn only_the_platform_names_the_history_servers_pod() {
    let faults = conf(json!({"spark.firesteel.historyServer.pod": "bank/database-0"})).defaults(SERVER).faults();
    assert_says(faults, &["spark.firesteel.historyServer.pod", "operator's defaults"]);
}
