{{/* The pods of this release that have these labels, as a NetworkPolicy peer in JSON. Takes root and labels. */}}
{{- define "firesteel.peer" -}}
{{- $namespace := dict "matchLabels" (dict "kubernetes.io/metadata.name" .root.Release.Namespace) }}
{{- dict "namespaceSelector" $namespace "podSelector" (dict "matchLabels" (fromYaml .labels)) | toJson }}
{{- end }}

{{- define "firesteel.operatorPeer" -}}
{{ include "firesteel.peer" (dict "root" . "labels" (include "firesteel.selector" .)) }}
{{- end }}

{{- define "firesteel.webPeer" -}}
{{ include "firesteel.peer" (dict "root" . "labels" (include "firesteel.partSelector" (dict "root" . "part" "web"))) }}
{{- end }}

{{/* The operator passes on the clients of sleeping servers, and the web page relays drivers' UIs. */}}
{{- define "firesteel.ownPeers" -}}
[{{ include "firesteel.operatorPeer" . }}{{ if (.Values.web).enable }},{{ include "firesteel.webPeer" . }}{{ end }}]
{{- end }}
