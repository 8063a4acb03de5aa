{{- /* The operator itself makes the policies for drivers' web UIs and Connect ports. These are the others. */}}
{{- $policy := .Values.networkPolicy }}
{{- $isStrict := eq (toString $policy.enable) "true" }}
{{- $namespaces := include "firesteel.namespaces" . | fromJsonArray }}
{{- $clients := concat ($policy.clientsFrom | default list) ($policy.ingressFrom | default list) }}
{{- $knowsClients := and (include "firesteel.wakesServers" .) (not (include "firesteel.clusterWide" .)) }}
{{- if and (include "firesteel.guardsDrivers" .) (or $isStrict $knowsClients $policy.metricsFrom) }}
---
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
{{ include "firesteel.metadata" (dict "root" . "name" (include "firesteel.controller" .)) }}
spec:
  podSelector:
    matchLabels:
      {{- include "firesteel.selector" . | nindent 6 }}
  policyTypes: [Ingress]
  ingress:
    - ports: [{port: 8081, protocol: TCP}]
    {{- if .Values.prometheus.metrics.enable }}
    - ports: [{port: {{ .Values.prometheus.metrics.port }}, protocol: TCP}]
      {{- with $policy.metricsFrom }}
      from: {{ toJson . }}
      {{- end }}
    {{- end }}
    {{- if not $isStrict }}
    {{- range .Values.controller.sidecars }}
    {{- range .ports }}
    - ports: [{port: {{ .containerPort }}, protocol: {{ .protocol | default "TCP" }}}]
    {{- end }}
    {{- end }}
    {{- end }}
    {{- if include "firesteel.wakesServers" . }}
    # The clients of a sleeping Connect server wait here. The operator passes on only those that the server admits.
    - ports: [{port: 20000, endPort: 22999, protocol: TCP}]
      {{- if $knowsClients }}
      from:
        - namespaceSelector:
            matchExpressions: [{key: kubernetes.io/metadata.name, operator: In, values: {{ toJson $namespaces }}}]
        {{- range $clients }}
        {{- if or (hasKey . "namespaceSelector") .ipBlock }}
        - {{ toJson . }}
        {{- end }}
        {{- end }}
      {{- end }}
    # Those of a server that is exposed wait here.
    - ports: [{port: 23000, endPort: 23999, protocol: TCP}]
    {{- end }}
{{- end }}
{{- if (.Values.historyServer).enable }}
---
{{- /* It has no login, and shows every namespace's jobs. A port-forward is not affected. */}}
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
{{ include "firesteel.metadata" (dict "root" . "name" (include "firesteel.historyServer" .)) }}
spec:
  podSelector:
    matchLabels:
      {{- include "firesteel.partSelector" (dict "root" . "part" "history") | nindent 6 }}
  policyTypes: [Ingress]
  ingress:
    - from: {{ prepend (.Values.historyServer.allowFrom | default list) (include "firesteel.webPeer" . | fromJson) | toJson }}
{{- end }}
{{- if $isStrict }}
{{- $spark := dict "matchLabels" (dict "sparkoperator.k8s.io/launched-by-spark-operator" "true") | toJson }}
{{- $name := printf "%s-spark" (include "firesteel.fullname" .) }}
{{- $publishesUIs := or .Values.controller.uiIngress.enable (.Values.controller.uiHttpRoute).enable }}
{{- range $namespaces }}
---
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
{{ include "firesteel.metadata" (dict "root" $ "name" $name "namespace" . "keep" true) }}
spec:
  podSelector: {{ $spark }}
  policyTypes: [Ingress]
  ingress:
    # Executors listen on ports of their own choosing.
    - from: [{podSelector: {{ $spark }}}]
    # The link from the operator to a driver, and its spare ports.
    - ports:
        - {port: 7077, protocol: TCP}
        - {port: 17000, endPort: 17999, protocol: TCP}
      from: [{{ include "firesteel.operatorPeer" $ }}]
    {{- if ($.Values.web).enable }}
    # The web page relays drivers' UIs.
    - ports: [{port: spark-ui, protocol: TCP}]
      from: [{{ include "firesteel.webPeer" $ }}]
    {{- end }}
    {{- if $publishesUIs }}
    - ports: [{port: spark-ui, protocol: TCP}]
      {{- with $policy.ingressFrom }}
      from: {{ toJson . }}
      {{- end }}
    {{- end }}
    {{- range $policy.clientPorts }}
    - ports: [{port: {{ . }}, protocol: TCP}]
      {{- if or $policy.clientsFrom (has (int .) (list 4040 15002)) }}
      from: {{ prepend $clients (dict "podSelector" dict) | toJson }}
      {{- end }}
    {{- end }}
---
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
{{ include "firesteel.metadata" (dict "root" $ "name" (printf "%s-exposed" $name) "namespace" . "keep" true) }}
spec:
  podSelector:
    matchLabels: {firesteel.dev/exposed: "true"}
  policyTypes: [Ingress]
  ingress:
    # A Connect server that is exposed has a token, or says that it needs none.
    - ports: [{port: spark-connect, protocol: TCP}]
{{- end }}
{{- end }}
