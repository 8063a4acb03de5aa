{{- /* Templates, since Helm never upgrades what lies in a chart's crds directory. */}}
{{- if .Values.crds.install }}
{{- $files := .Files.Glob "files/crds/*.yaml" }}
{{- if not $files }}
{{- fail "this copy of the chart lacks files/crds; copy the whole chart, or apply the CRDs yourself and set crds.install=false" }}
{{- end }}
{{- range $path, $_ := $files }}
{{- $crd := $.Files.Get $path | fromYaml }}
{{- with include "firesteel.keep" $ | fromYaml }}
{{- $_ := set $crd.metadata "annotations" (merge . ($crd.metadata.annotations | default dict)) }}
{{- end }}
---
{{ toYaml $crd }}
{{- end }}
{{- end }}
