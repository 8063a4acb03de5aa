//! What the operator's flags say about the objects of every job.

use k8s_openapi::api::networking::v1::IngressTLS;

use super::capacity;
use super::gateway::Gateway;
use super::network_options::NetworkOptions;
use super::platforms::NodeOptions;
use super::publishing::Publishing;
use super::text::given;
use crate::api::TextMap;
use crate::job::Job;

/// The operator-wide choices. The default is that of the operator's flags.
#[derive(Clone, Debug, PartialEq)]
pub struct Options {
    pub ui_service: bool,
    /// Turns on the web UI's Ingress.
    pub ingress_url_format: Option<String>,
    pub ingress_class_name: Option<String>,
    pub ingress_tls: Vec<IngressTLS>,
    pub ingress_annotations: TextMap,
    pub driver_pdb: bool,
    pub batch_scheduler: bool,
    pub default_batch_scheduler: Option<String>,
    /// The schedulers that run the coscheduling plugin.
    pub kube_scheduler_names: Vec<String>,
    /// The application's labels that its pods do not get. A `*` at the end stands for any text.
    pub excluded_labels: Vec<String>,
    /// Turns on the web UI's HTTPRoute.
    pub http_route_url_format: Option<String>,
    pub http_route_gateways: Vec<Gateway>,
    pub nodes: NodeOptions,
    pub network: NetworkOptions,
    pub publishing: Publishing,
    /// The operator's own namespace, unless jobs may run there.
    pub refused_namespace: Option<String>,
}

/// The batch schedulers with which the operator can reserve room.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Scheduler {
    Volcano,
    YuniKorn,
    Coscheduling,
}

impl Options {
    /// Labels by which GitOps tools find what they applied, and would prune a pod that bore them.
    pub const EXCLUDED_LABELS: [&str; 6] = [
        "app.kubernetes.io/instance",
        "app.kubernetes.io/managed-by",
        "applyset.kubernetes.io/*",
        "argocd.argoproj.io/*",
        "helm.toolkit.fluxcd.io/*",
        "kustomize.toolkit.fluxcd.io/*",
    ];

    /// Whether a label stays on the object that has it.
    pub fn excludes(&self, key: &str) -> bool {
        let matches = |pattern: &String| pattern.strip_suffix('*').map_or(key == pattern, |stem| key.starts_with(stem));
        self.excluded_labels.iter().any(matches)
    }

    /// Whether each web UI gets an Ingress or a route.
    pub(super) fn publishes_uis(&self) -> bool {
        self.ui_service && (given(&self.ingress_url_format).is_some() || given(&self.http_route_url_format).is_some())
    }

    /// The scheduler with which the job reserves room, and its name.
    pub(super) fn scheduler_for<'a>(&'a self, job: &'a Job) -> Option<(Scheduler, &'a str)> {
        let name = given(&job.spec.batch_scheduler).or(given(&self.default_batch_scheduler));
        match name.filter(|_| self.batch_scheduler)? {
            name @ "volcano" => Some((Scheduler::Volcano, name)),
            name @ "yunikorn" => Some((Scheduler::YuniKorn, name)),
            name => self.kube_scheduler_names.iter().any(|it| it == name).then_some((Scheduler::Coscheduling, name)),
        }
    }

    /// The job's fields that have no effect under these options.
    pub fn warnings(&self, job: &Job) -> Vec<String> {
        let spec = &job.spec;
        let ui = spec.spark_ui_options.as_ref();
        let wants_ingress = ui.is_some_and(|ui| !ui.ingress_annotations.is_empty() || !ui.ingress_tls.is_empty());
        let scheduler = spec.batch_scheduler.as_ref().filter(|name| !name.is_empty());
        let reserves = self.scheduler_for(job).is_some();
        let needs = [
            (
                spec.driver_pod_disruption_budget == Some(true) && !self.driver_pdb,
                "driverPodDisruptionBudget: has no effect",
                "--enable-driver-pdb",
            ),
            (ui.is_some() && !self.ui_service, "sparkUIOptions: has no effect", "--enable-ui-service"),
            (
                wants_ingress && self.ingress_url_format.is_none(),
                "sparkUIOptions: makes no Ingress",
                "--ingress-url-format",
            ),
            (
                scheduler.is_some() && !self.batch_scheduler,
                "batchScheduler: schedules the pods, but no room is reserved",
                "--enable-batch-scheduler",
            ),
            (
                scheduler.is_some() && self.batch_scheduler && !reserves,
                "batchScheduler: schedules the pods, but no room is reserved",
                "that name in --kube-scheduler-names",
            ),
            (
                spec.batch_scheduler_options.is_some() && scheduler.is_none() && !reserves,
                "batchSchedulerOptions: has no effect",
                "--default-batch-scheduler",
            ),
            (
                job.pods.pod_group.is_some() && !self.batch_scheduler,
                "sparkConf: VolcanoFeatureStep makes no PodGroup",
                "--enable-batch-scheduler",
            ),
            (
                job.placement.is_some_and(|placement| placement.drains) && !self.nodes.watch,
                "placement: sees evictions, but no termination taint and no dead node,",
                "--watch-nodes",
            ),
        ];
        let unmet = needs.into_iter().filter(|(unmet, ..)| *unmet);
        let unmet = unmet.map(|(_, effect, flag)| format!("spec.{effect} unless the operator runs with {flag}"));
        unmet
            .chain(capacity::warnings(job, &self.nodes))
            .chain(self.network.warning(job, self.publishes_uis()))
            .collect()
    }
}

impl Default for Options {
    fn default() -> Self {
        Self {
            ui_service: true,
            ingress_url_format: None,
            ingress_class_name: None,
            ingress_tls: Vec::new(),
            ingress_annotations: TextMap::new(),
            driver_pdb: false,
            batch_scheduler: false,
            default_batch_scheduler: None,
            kube_scheduler_names: Vec::new(),
            excluded_labels: Self::EXCLUDED_LABELS.map(String::from).into(),
            http_route_url_format: None,
            http_route_gateways: Vec::new(),
            nodes: NodeOptions::default(),
            network: NetworkOptions::default(),
            publishing: Publishing::default(),
            refused_namespace: None,
        }
    }
}
