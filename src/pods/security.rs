//! Makes a pod fit the `restricted` Pod Security level, and a read-only root, without overruling the user.

use k8s_openapi::api::core::v1::{Capabilities, SeccompProfile};

use super::Run;
use super::draft::{Draft, is_within};
use super::shared::given;
use crate::job::pod::{POD_SECURITY, Side};

/// The user of Spark's images. The official ones give it by name, which the kubelet cannot verify to be non-root.
const SPARK_UID: i64 = 185;
const WORK_DIR: &str = "/opt/spark/work-dir";
const SPARE_WORK_DIR: &str = "/opt/firesteel/work-dir";

/// Fills in the fields of Spark's container that the level needs and the user left open.
///
/// The pod's own context stays as it is, so that an injected container such as Istio's can still be root.
pub(super) fn restrict(draft: &mut Draft, run: Run<'_>, side: Side<'_>) {
    let settings = &run.job.settings;
    let keys = [
        side.key("securityContext.allowPrivilegeEscalation"),
        "spark.kubernetes.securityContext.allowPrivilegeEscalation".into(),
    ];
    if let Some(allowed) = keys.iter().filter(|key| settings.is_set(key)).find_map(|key| settings.flag(key)) {
        draft.container.security_context.get_or_insert_default().allow_privilege_escalation.get_or_insert(allowed);
    }
    // Images of Spark 2 run as root, and so do most whose version is not given.
    if !settings.get(POD_SECURITY).map_or(run.job.version.at_least(3, 0), |level| level == "restricted") {
        return;
    }
    let pod = draft.spec.security_context.clone().unwrap_or_default();
    let mut context = draft.container.security_context.clone().unwrap_or_default();
    let (user, non_root) = (context.run_as_user.or(pod.run_as_user), context.run_as_non_root.or(pod.run_as_non_root));
    let added = context.capabilities.iter().flat_map(|capabilities| capabilities.add.iter().flatten());
    let wants_privilege = context.privileged == Some(true) || added.into_iter().any(|name| name.ends_with("SYS_ADMIN"));
    if user == Some(0) || non_root == Some(false) || wants_privilege {
        return;
    }
    if non_root.is_none() {
        context.run_as_non_root = Some(true);
        context.run_as_user = context.run_as_user.or(user.is_none().then_some(SPARK_UID));
    }
    context.allow_privilege_escalation.get_or_insert(false);
    context.capabilities.get_or_insert_with(Capabilities::default).drop.get_or_insert_with(|| vec!["ALL".into()]);
    if pod.seccomp_profile.is_none() {
        context
            .seccomp_profile
            .get_or_insert(SeccompProfile { type_: "RuntimeDefault".into(), localhost_profile: None });
    }
    draft.container.security_context = Some(context);
}

/// Under a read-only root, mounts empty volumes where Spark writes: the temporary and the working directory.
pub(super) fn add_scratch(draft: &mut Draft, run: Run<'_>) {
    if draft.container.security_context.as_ref().and_then(|context| context.read_only_root_filesystem) != Some(true) {
        return;
    }
    let is_mounted = |draft: &Draft, path: &str| draft.mounts().iter().any(|mount| is_within(path, &mount.mount_path));
    if !is_mounted(draft, "/tmp") {
        draft.attach_empty("firesteel-tmp".into(), "/tmp", None);
    }
    let wanted = given(&draft.container.working_dir).unwrap_or(WORK_DIR).to_owned();
    if is_mounted(draft, &wanted) {
        return;
    }
    // A mount would hide the files that the image keeps there.
    let spec = &run.job.spec;
    let settings = run.job.settings.iter().map(|(_, setting)| &setting.winner.value);
    let holds_program =
        spec.main_application_file.iter().chain(&spec.arguments).chain(settings).any(|text| text.contains(&wanted));
    let directory = if holds_program { SPARE_WORK_DIR.to_owned() } else { wanted };
    draft.attach_empty("firesteel-work-dir".into(), &directory, None);
    draft.container.working_dir = Some(directory);
}
