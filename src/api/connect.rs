//! SparkConnect: a long-lived server for remote clients, which the operator runs as an application.

use kube::CustomResource;
use serde_json::Value;

use super::role::any_object;
use super::{
    ConnectStatus, DynamicAllocation, Gpu, PlacementSpec, RestartPolicy, RoleSpec, SecretKey, SparkApplicationSpec,
    TextMap,
};

/// The main class of a Connect server.
pub const CONNECT_SERVER_CLASS: &str = "org.apache.spark.sql.connect.service.SparkConnectServer";

/// What spark-submit takes in place of a main file when the class is already on Spark's class path.
pub const NO_MAIN_FILE: &str = "spark-internal";

sparse! {
    /// A Spark Connect server, with its executors.
    #[derive(CustomResource)]
    #[kube(group = "sparkoperator.k8s.io", version = "v1alpha1", kind = "SparkConnect", shortname = "sparkconn")]
    #[kube(namespaced, status = "ConnectStatus", derive = "Default", derive = "PartialEq")]
    #[kube(doc = "A Spark Connect server that the operator keeps running.")]
    #[kube(printcolumn = r#"{"name":"Status","type":"string","jsonPath":".status.state"}"#)]
    #[kube(printcolumn = r#"{"name":"Executors","type":"integer","jsonPath":".status.application.allocation.running"}"#)]
    #[kube(printcolumn = r#"{"name":"Sessions","type":"integer","priority":1,"jsonPath":".status.application.connect.sessions"}"#)]
    #[kube(printcolumn = r#"{"name":"Queries","type":"integer","priority":1,"jsonPath":".status.application.connect.runningQueries"}"#)]
    #[kube(printcolumn = r#"{"name":"PodName","type":"string","jsonPath":".status.server.podName"}"#)]
    #[kube(printcolumn = r#"{"name":"Age","type":"date","jsonPath":".metadata.creationTimestamp"}"#)]
    pub struct SparkConnectSpec {
        /// The version of Spark in the image, such as `4.0.1`.
        pub spark_version: Option<String>,
        /// The image of a role whose template names none.
        pub image: Option<String>,
        /// Spark settings, as for `--conf`. The `spark.firesteel.*` keys choose a profile or a queue.
        pub spark_conf: TextMap,
        /// Hadoop settings. A key gets the prefix `spark.hadoop.` unless it has it.
        pub hadoop_conf: TextMap,
        /// The server, which is Spark's driver.
        pub server: ConnectServerSpec,
        /// The executors.
        pub executor: ConnectExecutorSpec,
        /// Lets the number of executors follow the work, down to none.
        pub dynamic_allocation: Option<DynamicAllocation>,
        /// Spot capacity, zones, and drains that move the executors' data first.
        pub placement: Option<PlacementSpec>,
        /// Stops the server once it has run nothing for this many seconds, which ends its sessions. The next client
        /// starts it again, and waits for it.
        pub idle_timeout_seconds: Option<i64>,
        /// While true, the server has no pods, and refuses clients.
        pub suspend: Option<bool>,
        /// When an edit restarts the server: `Immediate` (the default), or `WhenIdle`, once no query runs.
        pub update_policy: Option<String>,
        /// The longest that an edit waits under `WhenIdle`. The default is 3600.
        pub update_deadline_seconds: Option<i64>,
    }
}

sparse! {
    /// The server, which is Spark's driver.
    pub struct ConnectServerSpec {
        /// The number of cores that Spark uses, which is also the CPU request unless the template has one.
        pub cores: Option<i32>,
        /// The CPU request, such as `500m`, if it is not `cores`.
        pub core_request: Option<String>,
        /// The CPU limit.
        pub core_limit: Option<String>,
        /// GPUs for the server's container.
        pub gpu: Option<Gpu>,
        /// The service account of the server and its executors.
        pub service_account: Option<String>,
        /// The JVM's heap, such as `2g`. The pod gets this plus the overhead, unless the template sets its memory.
        pub memory: Option<String>,
        /// A pod template to start from.
        #[schemars(schema_with = "any_object")]
        pub template: Option<Value>,
        /// A Service to start from. The operator sets its ports and selector. Its default name is the server pod's. One
        /// that is open to the outside has only the Connect port, and those of Spark's that it lists.
        #[schemars(schema_with = "any_object")]
        pub service: Option<Value>,
        /// The token that clients must send. It needs Spark 4.0 or later.
        pub token_secret: Option<SecretKey>,
        /// `None` lets a server be exposed without a token, as behind a gateway that authenticates. Whoever reaches it
        /// then runs code in its pods. `Token` demands one even of a server that is not exposed.
        pub authentication: Option<String>,
        /// A Secret with `tls.crt` and `tls.key`, under which the server's port speaks TLS. It needs Spark 4.0 or later.
        pub tls_secret_name: Option<String>,
        /// An Ingress that gives the server a host name.
        pub ingress: Option<ConnectIngress>,
        /// A GRPCRoute of the Gateway API that gives the server a host name.
        pub grpc_route: Option<ConnectRoute>,
    }
}

sparse! {
    /// An Ingress that gives a Connect server a host name.
    pub struct ConnectIngress {
        /// The host name, which the chart's `controller.publishing.hosts` must allow.
        pub host: String,
        /// The class of the Ingress, if not the operator's `--ingress-class-name`.
        pub class_name: Option<String>,
        /// The Secret with the certificate for that host.
        pub tls_secret_name: Option<String>,
        /// Annotations of the Ingress. The one that makes ingress-nginx speak gRPC is added.
        pub annotations: TextMap,
    }
}

sparse! {
    /// A GRPCRoute that gives a Connect server a host name.
    pub struct ConnectRoute {
        /// The host name, which the chart's `controller.publishing.hosts` must allow.
        pub host: String,
        /// The Gateways that serve it.
        pub parent_refs: Vec<GatewayRef>,
    }
}

sparse! {
    /// A Gateway, or one of its listeners.
    pub struct GatewayRef {
        /// The Gateway's name.
        pub name: String,
        /// Its namespace, if not the server's.
        pub namespace: Option<String>,
        /// The name of the listener.
        pub section_name: Option<String>,
    }
}

sparse! {
    /// The executors of a Connect server.
    pub struct ConnectExecutorSpec {
        /// The number of executors, or under dynamic allocation the number to start with.
        pub instances: Option<i32>,
        /// The number of cores of each executor. The default is 1.
        pub cores: Option<i32>,
        /// The CPU request of each executor, such as `500m`, if it is not `cores`.
        pub core_request: Option<String>,
        /// The CPU limit of each executor.
        pub core_limit: Option<String>,
        /// GPUs for each executor's container.
        pub gpu: Option<Gpu>,
        /// The heap of each executor, such as `4g`. The default is `1g`.
        pub memory: Option<String>,
        /// A pod template to start from.
        #[schemars(schema_with = "any_object")]
        pub template: Option<Value>,
    }
}

/// What a Connect server has that other applications lack.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct ConnectServer {
    /// `spec.server.service`.
    pub service: Option<Value>,
    /// This and the next four are those of `spec.server`.
    pub token_secret: Option<SecretKey>,
    pub authentication: Option<String>,
    pub tls_secret_name: Option<String>,
    pub ingress: Option<ConnectIngress>,
    pub grpc_route: Option<ConnectRoute>,
    /// This and the next two are those of `spec`.
    pub idle_timeout_seconds: Option<i64>,
    pub update_policy: Option<String>,
    pub update_deadline_seconds: Option<i64>,
}

impl ConnectServer {
    pub(crate) const WHEN_IDLE: &str = "WhenIdle";
    pub(crate) const UPDATE_DEADLINE_SECONDS: i64 = 3600;

    /// Whether its Service takes connections from outside the cluster.
    pub(crate) fn has_public_service(&self) -> bool {
        self.service.as_ref().is_some_and(|service| {
            let spec = &service["spec"];
            matches!(spec["type"].as_str(), Some("NodePort" | "LoadBalancer"))
                || spec["externalIPs"].as_array().is_some_and(|addresses| !addresses.is_empty())
        })
    }

    /// The first field of `spec.server` that leads to it from outside the cluster, if any does.
    pub(crate) fn exposed_by(&self) -> Option<&'static str> {
        let ways = [
            ("service", self.has_public_service()),
            ("ingress", self.ingress.is_some()),
            ("grpcRoute", self.grpc_route.is_some()),
        ];
        ways.into_iter().find(|(_, is_used)| *is_used).map(|(field, _)| field)
    }
}

impl SparkConnectSpec {
    /// The server as an application that always restarts. Its pod's name comes from the owner, as any driver's does.
    pub fn to_application(&self, _name: &str) -> SparkApplicationSpec {
        let (server, executor) = (&self.server, &self.executor);
        let unprefixed = |key: &String| key.strip_prefix("spark.hadoop.").unwrap_or(key).to_owned();
        SparkApplicationSpec {
            type_: Some("Scala".into()),
            spark_version: self.spark_version.clone(),
            image: self.image.clone(),
            main_class: Some(CONNECT_SERVER_CLASS.into()),
            main_application_file: Some(NO_MAIN_FILE.into()),
            spark_conf: self.spark_conf.clone(),
            hadoop_conf: self.hadoop_conf.iter().map(|(key, value)| (unprefixed(key), value.clone())).collect(),
            driver: RoleSpec {
                core_request: server.core_request.clone(),
                core_limit: server.core_limit.clone(),
                gpu: server.gpu.clone(),
                service_account: server.service_account.clone(),
                ..role("spark-kubernetes-driver", server.cores, &server.memory, &server.template)
            },
            executor: RoleSpec {
                instances: executor.instances,
                core_request: executor.core_request.clone(),
                core_limit: executor.core_limit.clone(),
                gpu: executor.gpu.clone(),
                ..role("spark-kubernetes-executor", executor.cores, &executor.memory, &executor.template)
            },
            dynamic_allocation: self.dynamic_allocation.clone(),
            restart_policy: RestartPolicy { type_: Some("Always".into()), ..RestartPolicy::default() },
            suspend: self.suspend,
            placement: self.placement.clone(),
            connect: Some(ConnectServer {
                service: server.service.clone(),
                token_secret: server.token_secret.clone(),
                authentication: server.authentication.clone().filter(|choice| !choice.is_empty()),
                tls_secret_name: server.tls_secret_name.clone().filter(|name| !name.is_empty()),
                ingress: server.ingress.clone(),
                grpc_route: server.grpc_route.clone(),
                idle_timeout_seconds: self.idle_timeout_seconds,
                update_policy: self.update_policy.clone(),
                update_deadline_seconds: self.update_deadline_seconds,
            }),
            ..SparkApplicationSpec::default()
        }
    }
}

fn role(container: &str, cores: Option<i32>, memory: &Option<String>, template: &Option<Value>) -> RoleSpec {
    // Unlike in a SparkApplication, the template's image wins over the spec's.
    let image = template.as_ref().and_then(|template| {
        let containers = template["spec"]["containers"].as_array()?;
        let spark = containers.iter().find(|candidate| candidate["name"] == container).or(containers.first())?;
        spark["image"].as_str().filter(|image| !image.is_empty()).map(str::to_owned)
    });
    RoleSpec { cores, memory: memory.clone(), image, template: template.clone(), ..RoleSpec::default() }
}
