{{- /* Rules that span several values, which the schema could state only with a poor message. */}}
{{- with .Values.controller }}
{{- if and (gt (int .replicas) 1) (not .leaderElection.enable) }}
{{- fail "controller.replicas is above 1 without controller.leaderElection.enable, so two operators would act at once; turn it on, or run one replica" }}
{{- end }}
{{- if and .podDisruptionBudget.enable (lt (int .replicas) 2) }}
{{- fail "controller.podDisruptionBudget.enable with one replica would block every node drain; set controller.replicas to 2" }}
{{- end }}
{{- if and .uiIngress.enable (not (and .uiIngress.urlFormat .uiService.enable)) }}
{{- fail "controller.uiIngress.enable needs controller.uiIngress.urlFormat and controller.uiService.enable; set both" }}
{{- end }}
{{- end }}
{{- with .Values.prometheus }}
{{- if and (or .serviceMonitor.create .podMonitor.create) (not .metrics.enable) }}
{{- fail "a ServiceMonitor or PodMonitor needs prometheus.metrics.enable; turn it on" }}
{{- end }}
{{- end }}
{{- if contains "kubeflow/spark-operator" .Values.image.repository }}
{{- fail (printf "image.repository is %s, which is Kubeflow's operator; set image.registry, image.repository and image.tag to firesteel's image" .Values.image.repository) }}
{{- end }}
