{{- $name := include "firesteel.fullname" . }}
{{- with .Values.prometheus }}
{{- if .serviceMonitor.create }}
---
apiVersion: v1
kind: Service
{{ include "firesteel.metadata" (dict "root" $ "name" (printf "%s-metrics" $name)) }}
spec:
  clusterIP: None
  selector:
    {{- include "firesteel.selector" $ | nindent 4 }}
  ports:
    - {name: {{ .metrics.portName }}, port: {{ .metrics.port }}, protocol: TCP}
---
apiVersion: monitoring.coreos.com/v1
kind: ServiceMonitor
{{ include "firesteel.metadata" (dict "root" $ "name" $name "labels" .serviceMonitor.labels) }}
spec:
  jobLabel: app.kubernetes.io/name
  selector:
    matchLabels:
      {{- include "firesteel.selector" $ | nindent 6 }}
  endpoints:
    # The metrics' own namespace label names the application's namespace, and must not give way to the operator's.
    - {port: {{ .metrics.portName }}, path: {{ quote .metrics.endpoint }}, interval: {{ .serviceMonitor.interval }}, honorLabels: true}
{{- end }}
{{- if .podMonitor.create }}
---
apiVersion: monitoring.coreos.com/v1
kind: PodMonitor
{{ include "firesteel.metadata" (dict "root" $ "name" $name "labels" .podMonitor.labels) }}
spec:
  jobLabel: {{ quote .podMonitor.jobLabel }}
  selector:
    matchLabels:
      {{- include "firesteel.selector" $ | nindent 6 }}
  podMetricsEndpoints:
    - {{ mergeOverwrite (dict "port" .metrics.portName "path" .metrics.endpoint "honorLabels" true) .podMonitor.podMetricsEndpoint | toJson }}
{{- end }}
{{- if .rules.create }}
---
apiVersion: monitoring.coreos.com/v1
kind: PrometheusRule
{{ include "firesteel.metadata" (dict "root" $ "name" $name "labels" .rules.labels) }}
spec:
  {{- $.Files.Get "files/alerts.yaml" | trim | nindent 2 }}
{{- end }}
{{- if .dashboard.create }}
---
apiVersion: v1
kind: ConfigMap
{{ include "firesteel.metadata" (dict "root" $ "name" (printf "%s-dashboard" $name) "labels" .dashboard.labels) }}
data:
  firesteel.json: |
    {{- $.Files.Get "files/dashboard.json" | trim | nindent 4 }}
{{- end }}
{{- end }}
