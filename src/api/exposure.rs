//! How an application is reached from outside: its web UI, its other ports and its metrics.

use k8s_openapi::api::networking::v1::IngressTLS;

use super::TextMap;

sparse! {
    /// The Service and Ingress of the web UI.
    pub struct UiOptions {
        /// The Service's port. The default is 4040.
        pub service_port: Option<i32>,
        /// The name of the Service's port. The default is `spark-driver-ui-port`.
        pub service_port_name: Option<String>,
        /// `ClusterIP` (the default), or one that the chart's `controller.publishing.serviceTypes` allows.
        pub service_type: Option<String>,
        /// More labels of the Service.
        pub service_labels: TextMap,
        /// Annotations of the Service.
        pub service_annotations: TextMap,
        /// More annotations of the Ingress. Those of the operator's `--ingress-annotations` win.
        pub ingress_annotations: TextMap,
        /// The Ingress's hosts and certificates, in place of the operator's `--ingress-tls`.
        #[serde(rename = "ingressTLS")]
        pub ingress_tls: Vec<IngressTLS>,
    }
}

sparse! {
    /// A port of the driver, exposed through a Service and an Ingress.
    pub struct DriverIngress {
        /// The port, on the driver and on the Service.
        pub service_port: Option<i32>,
        /// The name of the Service's port.
        pub service_port_name: Option<String>,
        /// `ClusterIP` (the default), or one that the chart's `controller.publishing.serviceTypes` allows.
        pub service_type: Option<String>,
        /// More labels of the Service.
        pub service_labels: TextMap,
        /// Annotations of the Service.
        pub service_annotations: TextMap,
        /// The Ingress's host and path, in which `{{$appName}}`, `{{$appNamespace}}` and `{{$appId}}` are replaced.
        /// The chart's `controller.publishing.hosts` must allow the host.
        #[serde(rename = "ingressURLFormat")]
        pub ingress_url_format: Option<String>,
        /// More annotations of the Ingress. Those of the operator's `--ingress-annotations` win.
        pub ingress_annotations: TextMap,
        /// The Ingress's hosts and certificates.
        #[serde(rename = "ingressTLS")]
        pub ingress_tls: Vec<IngressTLS>,
    }
}

sparse! {
    /// Exposes Spark's metrics to Prometheus through the JMX exporter.
    pub struct Monitoring {
        /// Runs the exporter in the driver, and annotates its pod for scraping.
        pub expose_driver_metrics: bool,
        /// Runs the exporter in each executor, and annotates its pod for scraping.
        pub expose_executor_metrics: bool,
        /// The text of Spark's `metrics.properties`. The default sends all metrics, with the JVM's, to JMX.
        pub metrics_properties: Option<String>,
        /// The path of a `metrics.properties` in the image, in place of `metricsProperties`.
        pub metrics_properties_file: Option<String>,
        /// The exporter. Without it, `monitoring` has no effect.
        pub prometheus: Option<Prometheus>,
    }
}

sparse! {
    /// The JMX exporter.
    pub struct Prometheus {
        /// The path of the exporter's jar in the image.
        pub jmx_exporter_jar: String,
        /// The port that the exporter listens on. The default is 8090.
        pub port: Option<i32>,
        /// The name of that port. The default is `jmx-exporter`.
        pub port_name: Option<String>,
        /// The text of the exporter's configuration. The default names metrics `spark_driver_*` and `spark_executor_*`.
        pub configuration: Option<String>,
        /// The path of the exporter's configuration in the image, in place of `configuration`.
        pub config_file: Option<String>,
    }
}
