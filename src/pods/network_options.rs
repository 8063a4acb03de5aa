//! What the operator's flags say about its drivers' NetworkPolicies.

use k8s_openapi::api::networking::v1::NetworkPolicyPeer;

use crate::job::Job;

/// Who may reach the guarded ports besides a driver's own namespace.
#[derive(Clone, Debug, PartialEq)]
pub struct NetworkOptions {
    pub enabled: bool,
    /// Eight hex digits that tell this operator's policies from another's in the same namespace.
    pub installation: String,
    pub peers: Vec<NetworkPolicyPeer>,
    /// The ingress controllers and gateways. Unless they are named, a port that they serve is open to every pod.
    pub ingress_peers: Vec<NetworkPolicyPeer>,
}

impl Default for NetworkOptions {
    fn default() -> Self {
        Self { enabled: true, installation: "00000000".into(), peers: Vec::new(), ingress_peers: Vec::new() }
    }
}

impl NetworkOptions {
    /// Spark's own Prometheus endpoints share the port of its UI.
    pub(super) fn warning(&self, job: &Job, ui_is_published: bool) -> Option<String> {
        let scraped = job.pods.driver.annotations.get("prometheus.io/port")?.trim().parse() == Ok(job.pods.ports.ui);
        (self.enabled && scraped && !ui_is_published).then(|| {
            "spec.driver.annotations[prometheus.io/port]: is the port of the web UI, which a Prometheus in another \
             namespace reaches only if the chart's networkPolicy.clientsFrom names it"
                .into()
        })
    }
}
