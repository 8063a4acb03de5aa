{{- define "firesteel.name" -}}
{{ .Values.nameOverride | default .Chart.Name | trunc 63 | trimSuffix "-" }}
{{- end }}

{{/* Cut short enough for the longest suffix that a template adds. */}}
{{- define "firesteel.fullname" -}}
{{- $name := include "firesteel.name" . }}
{{- $joined := contains $name .Release.Name | ternary .Release.Name (printf "%s-%s" .Release.Name $name) }}
{{- .Values.fullnameOverride | default $joined | trunc 47 | trimSuffix "-" }}
{{- end }}

{{- define "firesteel.controller" -}}
{{ include "firesteel.fullname" . }}-controller
{{- end }}

{{/* A StatefulSet's name may have 52 characters. */}}
{{- define "firesteel.historyServer" -}}
{{ include "firesteel.fullname" . | trunc 44 | trimSuffix "-" }}-history
{{- end }}

{{/* For objects outside the release's namespace, where two releases of one name would collide. */}}
{{- define "firesteel.qualified" -}}
{{ include "firesteel.fullname" . }}:{{ .Release.Namespace }}
{{- end }}

{{- define "firesteel.account" -}}
{{ .Values.controller.serviceAccount.name | default (include "firesteel.controller" .) }}
{{- end }}

{{- define "firesteel.sparkAccount" -}}
{{- $release := contains "spark-operator" .Release.Name | ternary .Release.Name (printf "%s-spark-operator" .Release.Name) }}
{{- .Values.spark.serviceAccount.name | default (printf "%s-spark" (.Values.fullnameOverride | default $release)) }}
{{- end }}

{{- define "firesteel.selector" -}}
app.kubernetes.io/name: {{ include "firesteel.name" . | quote }}
app.kubernetes.io/instance: {{ .Release.Name | quote }}
{{- end }}

{{/* The pods of the web page or the history server, which the operator's selector must not match. Takes root and part. */}}
{{- define "firesteel.partSelector" -}}
app.kubernetes.io/name: {{ printf "%s-%s" (include "firesteel.name" .root | trunc 55) .part | quote }}
app.kubernetes.io/instance: {{ .root.Release.Name | quote }}
{{- end }}

{{- define "firesteel.partLabels" -}}
{{ merge (include "firesteel.partSelector" . | fromYaml) (include "firesteel.labels" .root | fromYaml) | toYaml }}
{{- end }}

{{- define "firesteel.labels" -}}
{{- $own := include "firesteel.selector" . | fromYaml }}
{{- $_ := set $own "app.kubernetes.io/version" .Chart.AppVersion }}
{{- merge $own .Values.commonLabels | toYaml }}
{{- end }}

{{/* The metadata of an object. Takes root and name; namespace (false for none), labels, annotations and keep are optional. */}}
{{- define "firesteel.metadata" -}}
metadata:
  name: {{ .name | quote }}
  {{- with hasKey . "namespace" | ternary .namespace .root.Release.Namespace }}
  namespace: {{ quote . }}
  {{- end }}
  labels:
    {{- merge (include "firesteel.labels" .root | fromYaml) (.labels | default dict) | toYaml | nindent 4 }}
  {{- with merge (ternary (include "firesteel.keep" .root | fromYaml) dict (.keep | default false)) (.annotations | default dict) }}
  annotations:
    {{- toYaml . | nindent 4 }}
  {{- end }}
{{- end }}

{{- define "firesteel.image" -}}
{{- with .Values.image }}
{{- $name := list .registry .repository | compact | join "/" }}
{{- if .digest }}{{ $name }}@{{ .digest }}{{ else }}{{ $name }}:{{ .tag | default $.Chart.AppVersion }}{{ end }}
{{- end }}
{{- end }}

{{/* Not empty when the operator watches every namespace. */}}
{{- define "firesteel.everywhere" -}}
{{- if has "" (.Values.spark.jobNamespaces | default list) }}true{{ end }}
{{- end }}

{{/* Not empty when the chart cannot name every namespace that is served. */}}
{{- define "firesteel.clusterWide" -}}
{{- if or .Values.spark.jobNamespaceSelector (include "firesteel.everywhere" .) }}true{{ end }}
{{- end }}

{{/* The annotations by which Helm, Argo CD and Flux leave an object in place, as a YAML map. */}}
{{- define "firesteel.keep" -}}
{{- if .Values.crds.keep }}
helm.sh/resource-policy: keep
argocd.argoproj.io/sync-options: Prune=false,Delete=false
kustomize.toolkit.fluxcd.io/prune: disabled
{{- end }}
{{- end }}

{{/* The hosts of the web page, as a JSON list. */}}
{{- define "firesteel.webHosts" -}}
{{- $hosts := list }}
{{- if (.Values.web).enable }}
{{- range list .Values.web.ingress .Values.web.httpRoute | compact }}
{{- if .enable }}{{ $hosts = append $hosts (lower .host) }}{{ end }}
{{- end }}
{{- end }}
{{- $hosts | compact | uniq | toJson }}
{{- end }}

{{/* The namespaces that spark.jobNamespaces names, as a JSON list. */}}
{{- define "firesteel.namespaces" -}}
{{ .Values.spark.jobNamespaces | default list | compact | uniq | toJson }}
{{- end }}
