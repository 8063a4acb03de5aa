{{/* A map as the lines of a properties file. */}}
{{- define "firesteel.properties" -}}
{{- range $key, $value := . }}
{{- /* JSON, because Helm would print a large number as 1e+06. */}}
{{- $plain := kindIs "string" $value | ternary $value (toJson $value) }}
{{- printf "%s=%s\n" $key ($plain | replace "\\" "\\\\" | replace "\n" "\\n" | replace "\r" "\\r") }}
{{- end }}
{{- end }}

{{/* Where drivers and the history server mount historyServer.claimName. */}}
{{- define "firesteel.eventLogMount" -}}
/var/spark-event-logs
{{- end }}

{{- define "firesteel.eventLogDirectory" -}}
{{- with .Values.historyServer }}
{{- if .claimName }}file:{{ printf "%s/%s" (include "firesteel.eventLogMount" $) (.logDirectory | default "") | clean }}{{ else }}{{ .logDirectory }}{{ end }}
{{- end }}
{{- end }}

{{/* Not empty when each namespace has a directory of its own in that. */}}
{{- define "firesteel.logsPerNamespace" -}}
{{- if dig "directoryPerNamespace" true .Values.historyServer }}true{{ end }}
{{- end }}

{{/* The settings that other values add to spark.defaults. */}}
{{- define "firesteel.addedDefaults" -}}
{{- $added := dict }}
{{- with .Values.controller.defaultServiceAccount }}{{ $_ := set $added "spark.firesteel.defaultServiceAccount" . }}{{ end }}
{{- with include "firesteel.sparkAccount" . }}
{{- if ne . "spark-operator-spark" }}{{ $_ := set $added "spark.firesteel.chartServiceAccount" . }}{{ end }}
{{- end }}
{{- with .Values.spark.logUrl }}{{ $_ := set $added "spark.firesteel.logUrl" . }}{{ end }}
{{- if (.Values.historyServer).enable }}
{{- $directory := include "firesteel.eventLogDirectory" . }}
{{- $isPerNamespace := include "firesteel.logsPerNamespace" . }}
{{- if $isPerNamespace }}{{ $directory = printf "%s/{{NAMESPACE}}" (trimSuffix "/" $directory) }}{{ end }}
{{- $_ := set $added "spark.firesteel.historyServer.logDirectory" $directory }}
{{- $_ := set $added "spark.firesteel.historyServer.pod" (printf "%s/%s-0" .Release.Namespace (include "firesteel.historyServer" .)) }}
{{- with .Values.historyServer.claimName }}
{{- $volume := "spark.kubernetes.driver.volumes.persistentVolumeClaim.spark-event-logs" }}
{{- $path := include "firesteel.eventLogMount" $ }}
{{- if $isPerNamespace }}
{{- $_ := set $added (printf "%s.mount.subPath" $volume) (trimPrefix (printf "file:%s/" $path) $directory) }}
{{- $path = trimPrefix "file:" $directory }}
{{- end }}
{{- $_ := set $added (printf "%s.mount.path" $volume) $path }}
{{- $_ := set $added (printf "%s.options.claimName" $volume) . }}
{{- end }}
{{- end }}
{{- include "firesteel.properties" $added }}
{{- end }}
