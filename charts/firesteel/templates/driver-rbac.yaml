{{- $name := include "firesteel.sparkAccount" . }}
{{- $spark := .Values.spark }}
{{- range $namespace := include "firesteel.namespaces" . | fromJsonArray }}
{{- $object := dict "root" $ "name" $name "namespace" $namespace "keep" true }}
{{- if $spark.serviceAccount.create }}
---
apiVersion: v1
kind: ServiceAccount
{{ include "firesteel.metadata" (merge (dict "annotations" $spark.serviceAccount.annotations) $object) }}
automountServiceAccountToken: {{ $spark.serviceAccount.automountServiceAccountToken }}
{{- end }}
{{- if $spark.rbac.create }}
{{- include "firesteel.grant" (merge (dict "annotations" $spark.rbac.annotations "rules" (include "firesteel.driverRules" $) "account" (pick $object "name" "namespace")) $object) }}
{{- end }}
{{- end }}
