//! The NetworkPolicy that keeps other namespaces from a driver's web UI and from its Connect port.
//!
//! Neither has a login by default. Every other port stays open, so the policy has to name these by number. Drivers with
//! the same numbers share one policy, which a label selects. So a launch costs no further write, and the policy can be
//! built again from the label alone.

use std::fmt;
use std::ops::RangeInclusive;

use k8s_openapi::apimachinery::pkg::apis::meta::v1::ObjectMeta;
use serde_json::json;

use super::context::BuildContext;
use super::network_options::NetworkOptions;
use super::object::{Kind, Object};
use super::{connection, labels};

/// Spark tries this many further ports if its own is taken.
const PORT_RETRIES: u16 = 16;
/// The kernel chooses among these for a port of 0.
const EPHEMERAL: RangeInclusive<u16> = 32768..=u16::MAX;
/// The UI's port, its port under TLS, and those of the last port that code has chosen. A label holds no more.
const UI_RANGES: usize = 3;

/// Whom a Connect server's policy is known to admit.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Admitted {
    Anyone,
    OwnNamespace,
    /// The policy is not ours, so only the network can tell.
    Unknown,
}

/// The ports of one driver that other namespaces must not reach. As text it is the value of the driver's label.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct GuardedPorts {
    installation: String,
    /// Empty if the UI is published.
    ui: Vec<RangeInclusive<u16>>,
    connect: Option<u16>,
    /// The port at which executors register, if they need no secret for that.
    rpc: Option<u16>,
}

/// The ports on which a UI may end up, short of any that the job has a use for.
fn ui_range(port: i32, declared: &[i32]) -> RangeInclusive<u16> {
    let Some(first) = u16::try_from(port).ok().filter(|port| *port != 0) else { return EPHEMERAL };
    let retries = (1..=PORT_RETRIES).map_while(|step| first.checked_add(step));
    first..=retries.take_while(|port| !declared.contains(&i32::from(*port))).last().unwrap_or(first)
}

impl GuardedPorts {
    /// `None` if nothing is left to guard. A port that is `published` stays open.
    pub(super) fn of(cx: BuildContext<'_>, published: &[i32]) -> Option<Self> {
        let (ports, options) = (cx.job.pods.ports, &cx.options.network);
        let declared = &connection::declared_ports(cx.job);
        let rpc = u16::try_from(ports.rpc).ok().filter(|_| !connection::authenticates(cx));
        let ui = [ports.ui].into_iter().chain(ports.ui_tls).filter(|_| !published.contains(&ports.ui));
        let connect = u16::try_from(ports.any_connect).ok().filter(|_| !published.contains(&ports.any_connect));
        let mut ui: Vec<_> = ui.map(|port| ui_range(port, declared)).collect();
        if connect == Some(0) || rpc == Some(0) {
            ui.push(EPHEMERAL);
        }
        let guarded = Self { installation: options.installation.clone(), ui, connect, rpc };
        (options.enabled && guarded.ranges().next().is_some()).then_some(guarded)
    }

    pub fn parse(label: &str) -> Option<Self> {
        let mut parts = label.split('.');
        let mut guarded = Self { installation: parts.next()?.into(), ui: Vec::new(), connect: None, rpc: None };
        for part in parts {
            match part.split_at_checked(1)? {
                ("u", range) => {
                    let (first, last) = range.split_once('-')?;
                    guarded.ui.push(first.parse().ok()?..=last.parse().ok()?);
                }
                ("c", port) => guarded.connect = Some(port.parse().ok()?),
                ("r", port) => guarded.rpc = Some(port.parse().ok()?),
                _ => return None,
            }
        }
        Some(guarded)
    }

    /// What a running driver should have under today's options, given the port that its code has chosen for the UI.
    pub fn updated(mut self, options: &NetworkOptions, reported_ui_port: Option<u16>) -> Option<Self> {
        self.installation.clone_from(&options.installation);
        let moved = reported_ui_port.filter(|_| !self.ui.is_empty()).map(|port| ui_range(port.into(), &[]));
        if let Some(range) = moved.filter(|range| !self.ui.iter().any(|known| known.contains(range.start()))) {
            self.ui.truncate(UI_RANGES - 1);
            self.ui.push(range);
        }
        options.enabled.then_some(self)
    }

    pub fn is_of(&self, options: &NetworkOptions) -> bool {
        options.enabled && self.installation == options.installation
    }

    pub fn admitted_to_connect(&self) -> Admitted {
        if self.connect.is_some() { Admitted::OwnNamespace } else { Admitted::Anyone }
    }

    fn ranges(&self) -> impl Iterator<Item = RangeInclusive<u16>> {
        self.ui.iter().cloned().chain(self.connect.into_iter().chain(self.rpc).map(|port| port..=port))
    }

    /// The TCP ports that are not guarded.
    fn open_ranges(&self) -> Vec<RangeInclusive<u32>> {
        let mut guarded: Vec<_> = self.ranges().collect();
        guarded.sort_by_key(|range| *range.start());
        let (mut open, mut next) = (Vec::new(), 1);
        for range in guarded {
            open.push(next..=u32::from(*range.start()).saturating_sub(1));
            next = next.max(u32::from(*range.end()) + 1);
        }
        open.push(next..=u16::MAX.into());
        open.retain(|range| !range.is_empty());
        open
    }

    pub fn policy_name(&self) -> String {
        format!("firesteel-{self}")
    }

    /// Nobody owns it, so it also guards the drivers that outlive the operator.
    pub fn policy(&self, namespace: &str, options: &NetworkOptions) -> Object {
        let metadata = ObjectMeta {
            name: Some(self.policy_name()),
            namespace: Some(namespace.into()),
            labels: Some([(labels::CREATED_BY_OPERATOR.into(), "true".into())].into()),
            ..ObjectMeta::default()
        };
        let named = options.peers.iter().chain(&options.ingress_peers).map(|peer| json!(peer));
        let admitted: Vec<_> = [json!({"podSelector": {}})].into_iter().chain(named).collect();
        let ranges = self.open_ranges().into_iter();
        let tcp = ranges.map(|range| json!({"protocol": "TCP", "port": range.start(), "endPort": range.end()}));
        let open: Vec<_> = tcp.chain(["UDP", "SCTP"].map(|protocol| json!({"protocol": protocol}))).collect();
        let spec = json!({
            "podSelector": {"matchLabels": {labels::NETWORK_POLICY: self.to_string()}},
            "policyTypes": ["Ingress"],
            "ingress": [{"from": admitted}, {"ports": open}],
        });
        Object::new(Kind::NetworkPolicy, metadata, json!({"spec": spec}))
    }
}

/// Running drivers have this text in a label, so later releases must read it.
impl fmt::Display for GuardedPorts {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(&self.installation)?;
        self.ui.iter().try_for_each(|range| write!(formatter, ".u{}-{}", range.start(), range.end()))?;
        self.connect.iter().try_for_each(|port| write!(formatter, ".c{port}"))?;
        self.rpc.iter().try_for_each(|port| write!(formatter, ".r{port}"))
    }
}
