//! What an administrator lets specs publish.
//!
//! The operator creates Services and Ingresses with its own rights. A host or an address that a spec chooses could be
//! another team's, and a driver's ports have no login, so each needs a value of the chart that allows it.

use std::net::IpAddr;

use ipnet::IpNet;

use crate::conf::Faults;
use crate::job::matches;

/// Annotations whose values are hosts, for which a controller then serves or names the object.
const HOST_ANNOTATIONS: [&str; 3] = [
    "external-dns.alpha.kubernetes.io/hostname",
    "external-dns.alpha.kubernetes.io/internal-hostname",
    "nginx.ingress.kubernetes.io/server-alias",
];
/// Annotations whose values are the addresses of a load balancer.
const ADDRESS_ANNOTATIONS: [&str; 5] = [
    "io.cilium/lb-ipam-ips",
    "kube-vip.io/loadbalancerIPs",
    "lbipam.cilium.io/ips",
    "metallb.io/loadBalancerIPs",
    "metallb.universe.tf/loadBalancerIPs",
];

/// By default it allows nothing.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Publishing {
    /// Patterns, in which `*` stands for any text and `{{$appNamespace}}` for the job's namespace.
    pub hosts: Vec<String>,
    /// The hosts of the web page. What is served there can read its users' logins.
    pub reserved_hosts: Vec<String>,
    pub external_ips: Vec<IpNet>,
    pub service_types: Vec<String>,
}

/// Collects the faults of one job.
pub(super) struct Review<'a> {
    pub allowed: &'a Publishing,
    pub namespace: &'a str,
    pub faults: Faults,
}

fn list(text: &str) -> impl Iterator<Item = &str> {
    text.split(',').map(str::trim).filter(|item| !item.is_empty())
}

impl Review<'_> {
    /// A host that comes from the operator's own format. A job's name can still make it that of the web page.
    pub fn operators_host(&mut self, field: &str, host: &str) -> bool {
        let is_same = |reserved: &String| reserved.eq_ignore_ascii_case(host.trim_end_matches('.'));
        let is_reserved = self.allowed.reserved_hosts.iter().any(is_same);
        if is_reserved {
            self.faults.add(field, format!("leads to the host {host:?}, which is the web page's; choose another"));
        }
        !is_reserved
    }

    /// A rule without a host, or with a wildcard, takes the requests of hosts that it does not name.
    pub fn host(&mut self, field: &str, host: &str) {
        let is_wide = host.is_empty() || host.contains('*');
        let allows = |pattern: &String| {
            let pattern = pattern.replace("{{$appNamespace}}", self.namespace);
            if is_wide { pattern == "*" || pattern == host } else { matches(&pattern, &host.to_ascii_lowercase()) }
        };
        let is_allowed = self.allowed.hosts.iter().any(allows);
        if self.operators_host(field, host) && !is_allowed {
            let fix = "an administrator can add a pattern for it to the chart's controller.publishing.hosts (--allowed-hosts)";
            self.faults.add(field, format!("the host {host:?} is not one that a spec may choose; {fix}"));
        }
    }

    pub fn address(&mut self, field: &str, address: &str) {
        let is_allowed = |address: IpAddr| self.allowed.external_ips.iter().any(|range| range.contains(&address));
        if !address.parse().is_ok_and(is_allowed) {
            let fix = "an administrator can add its range to the chart's controller.publishing.externalIPs (--allowed-external-ips)";
            self.faults.add(field, format!("the address {address:?} is not one that a spec may choose; {fix}"));
        }
    }

    /// The type of a Service in front of a port that has no login.
    pub fn service_type(&mut self, field: &str, kind: &str) {
        if !self.allowed.service_types.iter().any(|allowed| allowed == kind) {
            let fix = "an administrator can add it to the chart's controller.publishing.serviceTypes (--allowed-service-types)";
            self.faults.add(field, format!("{kind} would open a port with no login to the outside; {fix}"));
        }
    }

    pub fn annotations(&mut self, field: &str, annotations: &crate::api::TextMap) {
        for (key, value) in annotations {
            let field = format!("{field}[{key}]");
            if HOST_ANNOTATIONS.contains(&key.as_str()) {
                list(value).for_each(|host| self.host(&field, host));
            } else if ADDRESS_ANNOTATIONS.contains(&key.as_str()) {
                list(value).for_each(|address| self.address(&field, address));
            }
        }
    }
}
