{{- $account := dict "name" (include "firesteel.account" .) "namespace" .Release.Namespace }}
{{- if .Values.controller.serviceAccount.create }}
apiVersion: v1
kind: ServiceAccount
{{ include "firesteel.metadata" (dict "root" . "name" $account.name "keep" true "annotations" .Values.controller.serviceAccount.annotations) }}
{{- end }}
{{- if .Values.controller.rbac.create }}
{{- $grant := dict "root" . "account" $account "annotations" .Values.controller.rbac.annotations }}
{{- $qualified := include "firesteel.qualified" . }}
{{- include "firesteel.grant" (merge (dict "name" (include "firesteel.controller" .) "namespace" .Release.Namespace "rules" (include "firesteel.homeRules" .)) $grant) }}
{{- with include "firesteel.clusterRules" . }}
{{- include "firesteel.grant" (merge (dict "name" $qualified "namespace" false "rules" .) $grant) }}
{{- end }}
{{- $withdrawal := merge (dict "name" (printf "%s:withdrawal" $qualified) "keep" true "rules" (include "firesteel.withdrawalRules" .)) $grant }}
{{- if include "firesteel.clusterWide" . }}
{{- include "firesteel.grant" (merge (dict "namespace" false) $withdrawal) }}
{{- else }}
{{- range include "firesteel.namespaces" . | fromJsonArray }}
{{- include "firesteel.grant" (merge (dict "name" $qualified "namespace" . "rules" (include "firesteel.jobRules" $)) $grant) }}
{{- include "firesteel.grant" (merge (dict "namespace" .) $withdrawal) }}
{{- end }}
{{- end }}
{{- end }}
